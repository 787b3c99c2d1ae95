import io
import re

import pytest
from rich.cells import cell_len
from rich.console import Console

from georisk.report.terminal import print_summary


def summary(tree, width=100, encoding="utf-8"):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding, newline="\n")
    print_summary(tree, Console(file=stream, width=width, force_terminal=False))
    stream.seek(0)
    return stream.read()


def numbers(text, start):
    line = next(line for line in text.splitlines() if line.strip().startswith(start))
    cells = re.findall(r"(?<![±\d.,])\d[\d,.]*", line.strip().removeprefix(start))
    return [float(cell.replace(",", "")) for cell in cells]


def test_three_questions_fit_one_screen(results):
    text = summary(results("region"), width=80)
    assert text.index("How much") < text.index("What drives it") < text.index("At what cost")
    assert len(text.splitlines()) <= 45
    assert "2020 dollars" in text
    assert "P5 is the low value" in text


def test_totals_are_the_trees_and_groups_lead(results):
    tree = results("region")
    text = summary(tree)
    cube = tree["totals"]["heat"].sel(scenario="base", statistic=["p5", "p50", "p95", "mean"])
    assert numbers(text, "north") == pytest.approx(cube.sel(group="zone=north").values, abs=0.5)
    assert numbers(text, "all sites") == pytest.approx(cube.sel(group="all").values, abs=0.5)
    assert text.index("north") < text.index("all sites")


def test_many_sites_are_ranked_by_their_mean_index(results):
    tree = results("region")
    indices = tree["sensitivity"]["total_order"].sel(scenario="base", output="cost", input="rig")
    text = summary(tree)
    assert numbers(text, "rig")[0] == pytest.approx(float(indices.mean()), abs=0.005)
    assert "mean over 40 sites" in text
    assert "Moves nothing: idle" in text


def test_scenarios_and_thresholds(results):
    text = summary(results("region"))
    assert re.search(r"cheap +-4\.000 +-4 to -4 +100% +0%", text)
    assert numbers(text, "heat above 2,400 MW, all sites")[0] == pytest.approx(50, abs=8)


def test_exceedance_changes_labels_and_not_numbers(results):
    text = summary(results("prospect"))
    assert "P90 is the low value, exceeded in 90% of draws" in text
    assert re.search(r"P90 +P50 +P10", text)
    assert numbers(text, "heat (MW)")[:3] == pytest.approx([0, 40, 80], abs=0.5)


def test_says_what_qualifies_the_answer(results):
    text = " ".join(summary(results("prospect")).split())
    for words in ("given success", "cost is capped at", "Tolerance 20% reached", "Achieved"):
        assert words in text
    assert re.search(r"Infeasible: .* 10%", text)


def test_a_certain_study_has_one_answer(results):
    text = summary(results("certain"))
    assert numbers(text, "cost (USD/MWh)") == [45]
    assert "P5" not in text
    assert "±" not in text


def test_a_plain_function_has_no_cost(results):
    text = summary(results("function"))
    assert numbers(text, "y")[3] == pytest.approx(2.5, abs=0.01)
    assert "At what cost" not in text
    assert "dollars" not in text


def test_decisions_are_put_in_words(results):
    assert "The design with the highest mean npv" in summary(results("decided"))


def test_infeasible_is_a_word(results):
    text = summary(results("hopeless"))
    assert "infeasible" in text
    assert not re.search(r"\b(inf|nan)\b", text)


def test_users_text_is_not_markup(results):
    text = summary(results("region"))
    assert "[red]field" in text
    assert "[bold red]$\\frac{$[/]" in text


def test_control_characters_are_shown_and_not_sent(results):
    tree = results("certain").copy()
    tree.attrs = tree.attrs | {"title": "a\x1b[2J\x9b\u202e\x07b"}
    assert summary(tree).startswith(r"a\x1b[2J\x9b\u202e\x07b")


@pytest.mark.parametrize("width", [20, 45, 80])
@pytest.mark.parametrize("encoding", ["ascii", "cp437", "utf-8"])
def test_narrow_and_old_terminals_lose_no_number(results, width, encoding):
    text = summary(results("region"), width, encoding)
    assert max(map(cell_len, text.splitlines())) <= width
    for number in numbers(summary(results("region")), "all sites")[:3]:
        assert f"{number:,.0f}" in text
