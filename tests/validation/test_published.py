from pathlib import Path

from georisk.validation import table


def test_every_published_figure_is_within_its_tolerance_and_the_manual_says_so():
    sections = table.sections()
    rows = [row for section in sections for row in section.comparisons]
    assert len(rows) > 300
    assert [row for row in rows if row.missed] == []
    assert [row for row in rows if row.tolerance is None and not row.note] == []
    page = (Path(__file__).parents[2] / "docs" / "validation.md").read_text(encoding="utf-8")
    # The counts, not every digit: the last of those can differ between processors.
    assert page.splitlines()[:3] == table.as_markdown(sections).splitlines()[:3], "run make docs"
