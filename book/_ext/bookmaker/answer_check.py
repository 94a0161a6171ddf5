import base64
import json


def check(answer: float | None, key: str) -> None:
    """Say whether an answer is right. The key only keeps the right value out of sight."""
    right, within = json.loads(base64.b64decode(key))
    if answer is None:
        print("Not answered yet: put your result in the place of None.")
        return
    try:
        close = abs(float(answer) - right) <= within * (1 + 1e-9)
    except (TypeError, ValueError):
        print(f"The answer must be one number, not this {type(answer).__name__}.")
        return
    print("Right." if close else f"Not yet. The answer must be right to within {within:g}.")
