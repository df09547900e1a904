"""PSA results that need asking or naming. All have the same means."""

import pandas as pd
import pytest
from pytest import approx

import cstm
from cstm import read_psa as read

pytestmark = pytest.mark.usefixtures("layouts")
# Three draws of each strategy's cost and effect, and of numbers that must not be taken for them.
COLUMNS = {
    "c": [980.5, 1020.5, 1000.5],
    "C": [3040.5, 2960.5, 3000.5],
    "e": [4.9, 5.3, 5.1],
    "E": [5.8, 5.4, 5.6],
    "x": [70.5, 80.5, 60.5],
    "y": [1.4, 1.6, 1.5],
    "n": [1, 2, 3],
    "d": [2060, 1940, 2000],
    "f": [0.9, 0.1, 0.5],
}


def check(psa):
    assert psa.cost.mean().tolist() == approx([1000.5, 3000.5])
    assert psa.effect.mean().tolist() == approx([5.1, 5.6])
    return list(psa.cost)


def wide(headings, columns):
    rows = zip(*(COLUMNS[x] for x in columns), strict=True)
    return "\n".join([headings, *(",".join(map(str, row)) for row in rows)])


def long(headings, columns):
    rows = [wide("", x).split() for x in (columns, columns.replace("c", "C").replace("e", "E"))]
    return "\n".join(
        [headings, *(f"{s},{x}" for s, y in zip(("Trial", "New"), rows, strict=True) for x in y)]
    )


def test_files_that_are_read():
    assert check(read("psa_e_c_interleaved.csv")) == ["Usual.care", "New.drug"]
    assert check(read("psa_lys_and_diffs.csv")) == ["Old", "New"]
    assert check(read("psa_suffix_cost.csv", "psa_suffix_eff.csv")) == ["Old", "New"]
    check(read("psa_long_disc_suffix.csv", columns={"cost": "cost disc", "effect": "F"}))


def test_files_that_ask(ask):
    assert check(ask(read, "psa_long_disc_suffix.csv")) == ["Usual", "Test"]
    assert check(ask(read, "psa_wide_totals_inc.csv")) == ["old", "new"]
    check(ask(read, "psa_suffix_eff.csv", "psa_suffix_cost.csv", match="swapped"))


def test_a_file_for_each_strategy(ask):
    assert ask(read, "psa_arm_a.csv", match="one strategy").cost.mean().tolist() == [1000.5]
    check(ask(read, "psa_arm_a.csv", "psa_arm_b.csv"))
    files = {"Old": "psa_arm_a.csv", "New": "psa_arm_b.csv"}
    assert check(read(files, columns={"cost": "B", "effect": "D"})) == ["Old", "New"]
    with pytest.raises(cstm.ModelError, match="several strategies"):
        read({"Both": "psa_long_disc_suffix.csv"})


def test_increments_and_net_benefits(ask):
    psa = ask(read, "psa_increments_no_header.csv")
    assert (psa.cost.mean().tolist(), psa.effect.mean().tolist()) == (
        [0, 2000.25],
        approx([0, 0.5]),
    )
    psa = ask(read, "psa_net_benefit_only.csv")
    assert psa.evpi([0, 1, 50_000]).tolist() == approx([9.6667] * 3, abs=5e-5)
    assert psa.net_benefit(20_000).iloc[0].tolist() == [80.5, 121.5]


@pytest.mark.parametrize(
    "headings", ["IncQALY,IncCost", "delta_e,delta_c", "Wirkung,Kosten", "ΔE,ΔC"]
)
def test_increments_under_headings(ask, write, headings):
    psa = ask(read, write(wide(headings, "ec")))
    assert (psa.cost.mean().tolist(), psa.effect.mean().tolist()) == ([0, 1000.5], approx([0, 5.1]))


@pytest.mark.parametrize(
    "text",
    [
        wide("cost_A,cost_B,cost_B_vs_A,qaly_A,qaly_B,qaly_B_vs_A", "cCxeEx"),
        wide("c1,e1,c2,e2", "ceCE"),
        wide("old_c,new_c,new_q,old_q,p_sick", "cCEex"),
        wide("OldCost,OldQALYs,NewCost,NewQALYs,IncCost,IncQALYs,Cost per QALY,NMB", "ceCExxxx"),
        wide("Sim,Total cost A,Total cost D,QALY A,QALY D,LY A,LY D", "ncCeExx"),
        long("arm,cost,qaly,life years,inc_cost", "cexx"),
        long(
            "strategy,run,Discounted cost,Undiscounted cost,Discounted QALYs,Undiscounted QALYs",
            "ncxex",
        ),
    ],
)
def test_other_layouts_that_are_read(write, text):
    check(read(write(text)))


@pytest.mark.parametrize(
    "text",
    [
        wide(
            "cost_A,cost_B,disc_cost_A,disc_cost_B,qaly_A,qaly_B,disc_qaly_A,disc_qaly_B",
            "xxcCxxeE",
        ),
        wide("costA,costB,dcostA,dcostB,qalyA,qalyB,dqalyA,dqalyB", "xxcCxxeE"),
        wide("cost_A,cost_B,cost_drug,qaly_B,qaly_A", "cCxEe"),
        wide("cost_A,cost_B,dCost,qaly_A,qaly_B,dQALY", "cCxeEx"),
        wide("cost_soc,cost_new,qaly_usual,qaly_drug", "cCeE"),
        wide("Usual,,Drug,\nCost,QALY,Cost,QALY", "ceCE"),
        wide("Kosten alt,Kosten neu,QALY alt,QALY neu", "cCeE"),
        long("strategy,cost,cost_d,qaly,qaly_d", "xcxe"),
        long("strategy,Cost (5 years),Cost (lifetime),QALYs", "xce"),
        long("strategy,Total cost,Total QALYs,Cost (3.5%),QALYs (3.5%)", "xyce"),
        long("strategy,cost,qaly,PV cost,PV qaly", "xyce"),
        long("Strategie,Kosten,Nutzen", "ce"),
        long("Scenario,cost,qaly", "ce"),
    ],
)
def test_other_layouts_that_ask(ask, write, text):
    check(ask(read, write(text)))


@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        ("cost,qaly", "ce"),
        ("e,c", "ec"),
        ("cost_y1,cost_life,qaly_y1,qaly_life", "xcxe"),
        ("cost 0%,cost 3.5%,qaly 0%,qaly 3.5%", "xcxe"),
        ("cost_10y,cost_lifetime,qaly_10y,qaly_lifetime", "xcxe"),
        ("cost,cost_disc,qaly,qaly_disc", "xcxe"),
        ("cost_undiscounted,cost_discounted,ly_undiscounted,ly_discounted", "xcxe"),
    ],
)
def test_measures_of_one_strategy_are_not_strategies(ask, write, headings, columns):
    old = write(wide(headings, columns), "old.csv")
    new = write(wide(headings, columns.replace("c", "C").replace("e", "E")), "new.csv")
    assert check(ask(read, old, new)) == ["old", "new"]
    with pytest.raises(cstm.ModelError):
        read(old)


@pytest.mark.parametrize(
    "names", ["Every 5 years,Every 10 years", "A,E", "Usual care,Low cost", "Treatment,Comparator"]
)
def test_strategies_with_misleading_names(write, names):
    assert len(check(read(write(wide(names, "cC"), "a.csv"), write(wide(names, "eE"))))) == 2


def test_swaps_that_names_show(ask, write, workbook):
    cost, effect = write(wide("A,B", "cC"), "costs.csv"), write(wide("A,B", "eE"), "qalys.csv")
    check(ask(read, effect, cost, match="swapped"))
    check(ask(read, write(wide("LY A,LY B", "eE")), cost, match="swapped"))
    pairs = {"Old": ("Old LYs", "Old Cost"), "New": ("New LYs", "New Cost")}
    check(ask(read, "psa_lys_and_diffs.csv", strategies=pairs, match="swapped"))
    sheets = {
        x: [["A", "B"], *zip(COLUMNS[y], COLUMNS[y.upper()], strict=True)]
        for x, y in [("QALYs", "e"), ("Costs", "c")]
    }
    path = workbook(sheets)
    check(ask(read, path, sheet={"cost": "QALYs", "effect": "Costs"}, match="swapped"))
    check(ask(read, path, path))
    check(ask(read, path))


@pytest.mark.parametrize(
    ("files", "given"),
    [
        ({"a.csv": long("strategy,cost,DALYs", "ce")}, {}),
        ({"a.csv": long("strategy,x,totalDALY", "ce")}, {"columns": {"cost": "B", "effect": "C"}}),
        ({"a.csv": wide("cost_none,cost_new,daly_none,daly_new", "cCeE")}, {}),
        (
            {"a.csv": wide("a,b,DALY no drug,DALY treated", "cCeE")},
            {"strategies": {"A": ("A", "C"), "B": ("B", "D")}},
        ),
        ({"a.csv": wide("A,B", "cC"), "psa_dalys.csv": wide("A,B", "eE")}, {}),
        ({"a.csv": wide("A,B", "cC"), "b.csv": wide("Total DALYs\nA,B", "eE")}, {}),
        ({"a.csv": wide("A,B", "cC"), "b.csv": wide("DALYs,DALYs\nA,B", "eE")}, {}),
        ({"a.csv": wide("A,B", "cC"), "b.csv": wide("deaths_A,deaths_B", "eE")}, {}),
    ],
)
def test_harms_are_never_read_as_benefits(ask, write, files, given):
    psa = ask(read, *(write(x, name) for name, x in files.items()), match="harms", **given)
    check(psa)
    assert psa.net_benefit([10_000]).iloc[0].tolist() == approx([-52_000.5, -59_000.5])


def test_dalys_averted_are_benefits(write):
    assert "Lower" not in repr(read(write(long("strategy,cost,DALYs averted", "ce"))))


def test_dataframes(ask):
    cost, effect = (pd.DataFrame({10: COLUMNS[x], 20: COLUMNS[x.upper()]}) for x in "ce")
    assert check(read(cost, effect)) == ["10", "20"]
    psa = read(cost.rename_axis("draw"), effect.rename_axis("draw")[::-1])
    assert psa.effect["10"].tolist() == COLUMNS["e"]
    check(read(pd.DataFrame(cost.to_numpy()), pd.DataFrame(effect.to_numpy())))
    check(read(pd.concat({"cost": cost, "qaly": effect}, axis=1)))
    frame = pd.read_csv("psa_wide_totals_inc.csv")
    check(ask(read, frame, names={"cost_frame": frame}))


@pytest.mark.parametrize(
    "strategies", [{}, ["A"], {"A": ("A",)}, {"A": ("B", "A"), "B": "D"}, {"A": ("x", "y")}]
)
def test_strategies_that_make_no_sense(ask, strategies):
    check(ask(read, "psa_e_c_interleaved.csv", strategies=strategies))


def test_stacked_scenarios_are_not_pooled(write):
    rows = [f"{s},{x},{n}.5,{n}.1" for x in ("Base", "Cheap") for n in range(3) for s in "AB"]
    with pytest.raises(cstm.ModelError, match="'scenario'"):
        read(write("\n".join(["strategy,scenario,cost,qaly", *rows])))


def test_the_display_says_what_was_read():
    psa = read("../layouts/psa_long_disc_suffix.csv", columns={"cost": "H", "effect": "F"})
    assert repr(psa).endswith(
        "Read from psa_long_disc_suffix.csv, rows 2 to 25: strategy from 'intervention' (C); "
        "cost from 'cost disc' (H); effect from 'QALY disc' (F)."
    )


@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        ("cost_5ans,cost_vie,qaly_5ans,qaly_vie", "xcye"),
        ("cost_descontado,cost_no_descontado,qaly_descontado,qaly_no_descontado", "cCeE"),
        ("cost_diskontiert,cost_undiskontiert,qaly_diskontiert,qaly_undiskontiert", "cCeE"),
        ("cost_Jahr1,cost_Jahr2,qaly_Jahr1,qaly_Jahr2", "xcye"),
        ("cost_drug_corto,cost_drug_largo,qaly_drug_corto,qaly_drug_largo", "xcye"),
        ("cost_Kasse,cost_Gesellschaft,qaly_Kasse,qaly_Gesellschaft", "xcee"),
        (
            ",".join(
                f"{x}_{s}_{t}" for x in ("cost", "qaly") for s in "AB" for t in ("5ans", "vie")
            ),
            "xcxCyeyE",
        ),
    ],
)
def test_measures_in_another_language_are_not_strategies(write, headings, columns):
    with pytest.raises(cstm.ModelError, match="measures of one strategy"):
        read(write(wide(headings, columns)))


@pytest.mark.parametrize(
    ("headings", "first", "second"),
    [("5 Jahre,lebenslang", "xc", "ye"), ("Kosten,Nutzen", "ce", "CE")],
)
def test_nor_are_they_in_two_files(write, headings, first, second):
    with pytest.raises(cstm.ModelError, match="measures of one strategy"):
        read(write(wide(headings, first), "a.csv"), write(wide(headings, second)))


@pytest.mark.parametrize(
    ("names", "columns"),
    [
        ("Warfarin Apixaban", "cCeE"),
        ("Warfarin Apixaban", "cxye"),
        ("Aspirin Warfarin", "xcye"),
        ("Generic Branded", "xcee"),
        ("none statin", "xcye"),
        ("1 2", "xcye"),
    ],
)
def test_names_or_numbers_are_evidence_of_strategies(write, names, columns):
    headings = ",".join(f"{x}_{name}" for x in ("cost", "qaly") for name in names.split())
    assert list(read(write(wide(headings, columns))).cost) == names.split()


@pytest.mark.parametrize(
    "headings",
    [
        "drug_cost,total_cost,qaly_ae,qaly",
        "Drug cost,Cost,LY,QALY",
        "Total drug cost,Total cost,QALYs lost,Total QALYs",
        "indirect_cost,cost,p,qaly",
        "end_of_life_cost,total_cost,cost_discharge,qaly",
    ],
)
def test_a_total_is_read_beside_its_parts(write, headings):
    psa = read(write(long(f"strategy,{headings}", "xcye")))
    check(psa)
    assert f"cost from {headings.split(',')[1]!r} (C)" in repr(psa)


@pytest.mark.parametrize(
    "headings",
    [
        "total_cost,total_cost_disc,p,qaly",
        "total_cost,cost_actualisé,p,qaly",
        "cost,cost_societal,p,qaly",
        "Total cost,Cost (3.5%),p,qaly",
        "cost,cost_nuvärde,qaly,qaly_nuvärde",
    ],
)
def test_a_total_with_a_rival_asks(write, headings):
    with pytest.raises(cstm.ModelError, match="which column is the cost"):
        read(write(long(f"strategy,{headings}", "xcye")))


@pytest.mark.parametrize(
    "names",
    [
        ["Annual 50", "Annual 55", "Biennial 50", "Biennial 55"],
        ["No screening", "Every 5 years", "Every 10 years"],
        ["Usual care", "Lifetime statin", "10 year statin"],
        ["Status quo", "50% coverage", "80% coverage"],
        ["FIT1y", "FIT2y", "COL10y"],
        ["Aucun", "Dépistage 2 ans", "Dépistage 5 ans"],
        ["Current", "Discount scheme"],
        ["Drug", "Drug + Diet"],
    ],
)
@pytest.mark.parametrize("prefix", ["", "disc_"])
def test_strategies_that_are_named_by_a_time_or_a_factor(write, names, prefix):
    headings = [f"{prefix}{x}_{name}" for x in ("cost", "qaly") for name in names]
    costs, effects = ([x + k / 4 for k in range(len(names))] for x in (1000.5, 5.125))
    psa = read(write(",".join(headings) + "\n" + ",".join(map(str, costs + effects))))
    assert (psa.cost.iloc[0].tolist(), psa.effect.iloc[0].tolist()) == (costs, effects)


@pytest.mark.parametrize(
    ("names", "columns"),
    [
        ("A B ae", "cCxeEy"),
        ("A B A_5y", "cCxeEy"),
        ("A_krotki A_pelny B_krotki B_pelny", "xcxCyeyE"),
        ("A_platnik A_spoleczna B_platnik B_spoleczna", "xcxCeeEE"),
    ],
)
def test_parts_and_unfamiliar_measures_are_not_strategies(write, names, columns):
    headings = ",".join(f"{x}_{name}" for x in ("cost", "qaly") for name in names.split())
    with pytest.raises(cstm.ModelError, match="measures of one strategy"):
        read(write(wide(headings, columns)))


def test_adverse_events_are_a_part_of_the_total(write):
    check(read(write(long("strategy,cost_ae,cost,qaly_ae,qaly", "xcye"))))


@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        (
            ",".join(f"{x}_{y}" for x in ("cost", "qaly") for y in ("a", "b", "pd_a", "pd_b")),
            "cCxxeEyy",
        ),
        ('"Cost\n(A)","Cost\n(B)","Effect\n(A)","Effect\n(B)",d_OldCost,d_NewCost', "cCeExx"),
    ],
)
def test_the_printed_call_leaves_out_subtotals_and_parameters(ask, write, headings, columns):
    check(ask(read, write(wide(headings, columns))))


@pytest.mark.parametrize("headings", ["inc_cost,inc_qaly", "icost,iQALYs"])
def test_stacked_increments_get_their_comparator(ask, write, headings):
    path = write(long(f"strategy,{headings}", "ce"))
    psa = ask(read, path, match="comparator has no rows")
    assert psa.cost.mean().to_dict() == {"Comparator": 0, "Trial": 1000.5, "New": 3000.5}
    assert psa.effect.mean().tolist() == approx([0, 5.1, 5.6])
    with pytest.raises(cstm.ModelError, match="'New' has rows of its own"):
        read(path, columns={"cost": "B", "effect": "C"}, strategies={"New": (0, 0)})


@pytest.mark.parametrize("heading", ["costs_saved", "Cost averted", "CostSavings"])
@pytest.mark.parametrize("columns", [None, {"cost": "B"}])
def test_savings_are_not_costs(write, heading, columns):
    with pytest.raises(cstm.ModelError, match="a saving, not a cost"):
        read(write(long(f"strategy,{heading},qaly", "ce")), columns=columns)


@pytest.mark.parametrize("name", ["-cost", "cost*", "cost ($)", "cost %"])
def test_a_sign_in_a_name_is_not_ignored(write, name):
    with pytest.raises(cstm.ModelError, match="no columns are called"):
        read(write(long("strategy,cost,qaly", "ce")), columns={"cost": name})


@pytest.mark.parametrize(
    "names",
    [
        "No vaccine,Standard booster,Delta booster",
        "No test,Test,Test vs treat",
        "Creams,Tablets,NB-UVB",
        "No screening,5 years,10 years",
        "Surgery,Physio,Disc replacement",
        "Placebo,Vitamin,Vitamin D",
    ],
)
def test_no_strategy_is_lost_for_a_word_in_its_name(write, names):
    headings = ",".join(f"{x} {name}" for x in ("Cost", "QALY") for name in names.split(","))
    two = write(wide(names, "cCx"), "a.csv"), write(wide(names, "eEy"), "b.csv")
    for psa in read(write(wide(headings, "cCxeEy"))), read(*two):
        assert list(psa.cost) == names.split(",")
        assert psa.cost.mean().tolist() == [1000.5, 3000.5, 70.5]


@pytest.mark.parametrize("name", ["Incremental dialysis", "Delta Dialysis", "Delta", "NB"])
def test_an_increment_that_is_not_a_difference_is_not_dropped(write, name):
    headings = ",".join(f"{x} {y}" for x in ("Cost", "QALY") for y in ("Care", "Dialysis", name))
    with pytest.raises(cstm.ModelError, match="cannot be sure"):
        read(write(wide(headings, "cCxeEy")))


@pytest.mark.parametrize("name", ["Drug-SoC", "Net", "Differenz", "Inc. over usual care"])
def test_a_difference_under_any_name_is_not_a_strategy(ask, write, name):
    headings = ",".join(f"{y} {x}" for x in ("cost", "QALY") for y in ("SoC", "Drug", name))
    path = write(wide(headings, "cCdeEf"))
    check(read(path) if "Inc" in name else ask(read, path, match="difference of two others"))


@pytest.mark.parametrize("cell", ["=B2*2", "#DIV/0!", "NA"])
def test_a_strategy_with_no_usable_numbers_is_not_dropped(workbook, cell):
    headings = [f"{x}_{y}" for x in ("cost", "qaly") for y in "ABC"]
    rows = [[c, C, cell, e, E, cell] for c, C, e, E in zip(*map(COLUMNS.get, "cCeE"), strict=True)]
    with pytest.raises(cstm.ModelError, match="row 2, column C"):
        read(workbook({"PSA": [headings, *rows]}))


def test_short_headings_for_the_discounted_columns(ask, write):
    check(ask(read, write(long("strategy,cost,QALY,disc_c,disc_e", "xyce"))))


def test_the_c_of_soc_is_not_a_cost(write):
    assert check(read(write(wide("e.SoC,c.SoC,e.Drug,c.Drug", "ecEC")))) == ["SoC", "Drug"]


def test_swaps_that_only_the_numbers_show(ask, write):
    small, large = write(wide("A,B", "eE"), "Effekte.csv"), write(wide("A,B", "cC"), "Kosten.csv")
    check(ask(read, small, large, match="swapped"))
    as_given = read(small, large, strategies={"A": ("A", "A"), "B": ("B", "B")})
    assert as_given.effect.mean().tolist() == [1000.5, 3000.5]
    assert read(write(wide("A,B", "eE"), "costs.csv"), large).cost["A"].tolist() == COLUMNS["e"]


def test_a_note_that_holds_a_number(write):
    check(read(write(wide("cost_A,cost_B,qaly_A,qaly_B", "cCeE") + "\nSource: a trial, 2021")))
