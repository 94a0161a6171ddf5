import base64
import json
import math


def _hint(answer: float, right: float, within: float) -> str:
    """Name a common slip if it explains the answer, and else the side of the miss."""
    slips = {
        "Check its sign.": -answer,
        "Give a share, and not a percentage.": answer / 100,
        "You may have found the complement, one minus it.": 1 - answer,
        "You may have found the reciprocal.": 1 / answer if answer else None,
        "You may have left out a square root.": answer**0.5 if answer > 0 else None,
    }
    for hint, mended in slips.items():
        if mended is not None and abs(mended - right) <= min(within, abs(right) / 20):
            return hint
    if abs(answer - right) <= 3 * within:
        return "It is close: keep more digits, or in a simulation check the size of the sample."
    return f"It is too {'high' if answer > right else 'low'}. Check each step against the chapter."


def check(answer: float | None, key: str) -> None:
    """Say whether an answer is right. The key only keeps the right value out of sight."""
    right, within, question = json.loads(base64.b64decode(key))
    if answer is None:
        print(f"Not answered yet ({question}): put your result in the place of None.")
        return
    try:
        number = float(answer)
    except (TypeError, ValueError):
        print(f"The answer must be one number ({question}), not this {type(answer).__name__}.")
        return
    if abs(number - right) <= within * (1 + 1e-9):
        print(f"Right. ({question})")
        return
    hint = _hint(number, right, within) if math.isfinite(number) else "It is not a finite number."
    print(f"Not yet. ({question}) {hint} It must be right to within {within:g}.")
