"""What a lesson gives to its deck."""

import nbformat
import pytest
from bookmaker.notation import GLOSSARY, Notation
from bookmaker.passages import passages
from myst_nb.core.read import read_myst_markdown_notebook

from tests.book.pages import LESSONS, ROOT, source

TABLES = r"""
| $n$ | values | |
| $n_y$ | a year's values | |
| $\alpha$ | a coefficient | |
| $\alpha(\ell)$ | mixing | |
| $\pi(j)$ | sizes | |
| [](../one.md) | $\ell$, $h$, lags; $q$, a share, or none |
| [](../two.md) | $n$, a second meaning |
"""


@pytest.fixture
def glossary(tmp_path):
    path = tmp_path / f"{GLOSSARY}.md"
    path.parent.mkdir(parents=True)
    path.write_text(TABLES, "utf-8")
    return tmp_path


@pytest.mark.parametrize(
    ("text", "legend"),
    [
        ("$n_y + n_i$ and $n$", ["$n_y$ a year's values", "$n$ values"]),
        (r"$\alpha^t$", [r"$\alpha$ a coefficient"]),
        ("$$\n\\alpha(h)\n$$", [r"$\alpha(\ell)$ mixing", r"$\ell$, $h$ lags"]),
        (r"A word, $\hat q_\text{low} \le \log 2\pi \,dq$", ["$q$ a share, or none"]),
    ],
)
def test_a_legend_has_the_symbols_of_the_formulas(glossary, text, legend):
    assert Notation(glossary, "book/one").legend(text) == legend


def test_a_symbol_with_no_meaning_or_with_two_stops_the_build(glossary):
    with pytest.raises(ValueError, match="has q; the glossary lacks it"):
        Notation(glossary, "book/three").legend("$q$")
    with pytest.raises(ValueError, match="gives n two meanings"):
        Notation(glossary, "book/two")


def found_in(*texts):
    v4 = nbformat.v4
    cells = [cell for text in texts for cell in (v4.new_markdown_cell(text), v4.new_code_cell("1"))]
    return list(passages(v4.new_notebook(cells=cells)))


def test_a_passage_ends_at_a_comment_a_heading_an_idea_or_a_cell():
    found = found_in(
        "No.\n\n% slide: A | fig\n\nOne.\n\n% end\n\nNo.\n\n% slide: B\n\nTwo.\n\n## No\n\n"
        "% slide: C\n\nThree.\n\n```{idea} D\n\nFour.\n```\n\nNo.\n\n% cell: E\n\nFive.",
        "No.",
    )
    assert [(each.heading, each.text.strip()) for each in found] == [
        *zip("ABCDE", ["One.", "Two.", "Three.", "Four.", "Five."], strict=True)
    ]
    assert (found[0].figure, found[0].cell, found[-1].cell.source) == ("fig", None, "1")


def test_an_exercise_is_asked_and_then_solved():
    lesson = (
        "% ask: b\n\n```{exercise} By hand: a sum\n:label: b\n\nAdd.\n```\n\n"
        "```{solution-start} b\n:class: dropdown\n```\n\nCount on."
    )
    question, answer = found_in(lesson, "```{solution-end}\n```\n\nNo.")
    assert (question.heading, question.text.strip()) == ("Your turn: a sum", "Add.")
    assert (answer.heading, answer.text.strip()) == ("Solution: a sum", "Count on.")
    with pytest.raises(ValueError, match="no exercise of its lesson"):
        found_in("% ask: b")


@pytest.mark.parametrize("page", LESSONS)
def test_a_lesson_takes_steps_sums_up_and_asks_the_class_in_known_symbols(page):
    found = list(passages(read_myst_markdown_notebook(source(page))))
    assert {each.kind for each in found} >= {"slide", "idea", "ask", "answer"}
    notation = Notation(ROOT, page)
    assert any([notation.legend(each.text) for each in found])  # noqa: C419
