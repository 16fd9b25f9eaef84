"""Tables as people save them give the clean file's numbers, or a message that says why not."""

import io
import re
import sys
import zipfile
from datetime import date

import numpy as np
import openpyxl
import pytest

from certopt_nb.cli import spreadsheet as sheets
from certopt_nb.cli.columns import read_table, write_table

CLEAN = "température,ph,yield\n20,4.5,12.25\n35.5,6,1234.5\n50,7.125,-0.75\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
VALUES = [[20, 4.5, 12.25], [35.5, 6, 1234.5], [50, 7.125, -0.75]]
INPUTS = ["température", "ph"]


@pytest.fixture
def read(tmp_path):
    def read(content, **how):
        path = tmp_path / "trials"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, INPUTS, ["yield"], **how)

    return read


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in [[*INPUTS, "yield"], *rows]:
        book.active.append(row)
    return book


ENCODINGS = "utf-8-sig utf-16 utf-16-le utf-16-be utf-32 utf-32-be cp1252 cp850 mac-roman"
SAME = {name: CLEAN.encode(name) for name in ENCODINGS.split()} | {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "decimal commas, quoted": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "sep line": "sep=;\n" + GERMAN,
    "header spelling": CLEAN.replace("température,ph", " TEMPE\u0301RATURE\xa0, p H"),
    "title": '"May" trials, by Zoë\n,,\n\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "extra columns": "".join(f'"a,\nb",{line},note\n' for line in CLEAN.splitlines()),
    "trailing separator": CLEAN.replace("5\n", "5,\n"),
    "thousands": GERMAN.replace("1234,5", "1\u202f234,5"),
    "full-width digits": CLEAN.replace("35.5", "\uff13\uff15\uff0e\uff15"),
    "minus sign": CLEAN.replace("-", "\u2212"),
    "exponent": CLEAN.replace("1234.5", "1.2345E+03"),
    "workbook": workbook(*VALUES),
    "workbook of text": workbook(*(line.split(";") for line in GERMAN.splitlines()[1:])),
}


@pytest.mark.parametrize("kind", SAME)
def test_every_spelling_gives_the_clean_numbers(read, kind):
    table = read(SAME[kind])
    assert table.values.tolist() == VALUES
    assert not table.notes and not table.pending.any()


HEAD = "température,ph,yield\n"
REFUSED = [
    (HEAD + '20,5,"1,234"\n', r"Row 2, column C \(yield\): '1,234' is ambiguous.*--decimal"),
    (CLEAN + '20,5,"1,234"\n', "Row 5, column C.*ambiguous"),
    (GERMAN + "20;5;1.234\n", "Row 5, column C.*ambiguous"),
    ("température;ph;yield\n20;5;1,234\n", "Row 2, column C.*ambiguous"),
    ("température;ph;yield\n20;5;1.234\n", "Row 2, column C.*ambiguous"),
    (CLEAN + "20,5,1,234\n", "Row 5 has more cells"),
    (HEAD[:-1] + ",note\n20,5,1,234,\n30,5,2,\n", "Row 2 has more cells"),
    (HEAD[:-1] + ", Yield\n20,5,1,2\n", r"Row 1, column D \(yield\).*column C.*Rename"),
    (HEAD + "20,,1\n", r"Row 2, column B \(ph\) is empty"),
    (HEAD + "\n20,5,n.d.\n", "Row 3, column C.*'n.d.' is not a number"),
    (HEAD + "20,NaN,5\n", r"column B \(ph\) is NaN"),
    (HEAD + "np.float64(20.0),np.float64(5.0),np.float64(1.0)\n", "Row 2, column A.*not a number"),
    (HEAD.replace(",", "\t") + "3\t20\t5\t1\n", "ambiguous: the first may be a row name"),
    (CLEAN + "dose,time,cost\n1,2,3\n", "Row 5.*another table"),
    (HEAD + "C,-,%\n20,5,1\n" + HEAD + "K,-,%\n300,5,1\n", "Row 5 gives the units"),
    (workbook([20, 5, "#DIV/0!"]), "Row 2, column C.*spreadsheet error"),
    (HEAD + "20,5,85%\n", "not a number"),
    (HEAD + "20,5,1e999\n", "not a number"),
    (HEAD[:-1] + ',note\n20,5,1,"open\n30,5,2,x\n', "Row 2 cannot be split"),
    ("temp,ph,yield\n20,5,1\n", "No column is named 'température'.*row 1.*'temp'"),
    ("", "empty"),
    (b"\xd0\xcf\x11\xe0 and so on", "Save it as"),
    (b"PK\x03\x04 and no more", "no xlsx workbook"),
    (workbook([20, 5, date(2024, 3, 1)]), "Row 2, column C.*not a number"),
    (workbook([20, True, 1]), "Row 2, column B.*not a number"),
    (workbook([20, 5, "=A2*B2"]), "Row 2, column C.*'=A2\\*B2' is a formula that was never"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[why for _, why in REFUSED])
def test_what_is_doubtful_is_refused_with_its_place(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_decimal_settles_a_doubt_and_is_then_enforced(read):
    doubtful = HEAD + '20,5,"1,234"\n'
    assert read(doubtful, decimal=".").values[0, 2] == 1234
    assert read(doubtful, decimal=",").values[0, 2] == 1.234
    with pytest.raises(ValueError, match="with --decimal ','"):
        read(CLEAN, decimal=",")


def test_every_row_left_out_is_reported(read):
    table = read(CLEAN + "60,8,\n" + HEAD + "# see, the log\nExported on Monday\nMean,5,400\n")
    assert table.values[:3].tolist() == VALUES
    assert table.rows[table.pending].tolist() == [5]
    assert list(table.left_out.values()) == [[6], [7, 8], [9]]
    for note, rows in zip(table.notes, ["row 6.", "rows 7, 8.", "row 9."], strict=True):
        assert rows in note


def test_a_formula_gives_its_stored_value(read, tmp_path):
    workbook([20, 5, "=A2*B2"]).save(tmp_path / "before")
    with (
        zipfile.ZipFile(tmp_path / "before") as before,
        zipfile.ZipFile(tmp_path / "after", "w") as after,
    ):
        for name in before.namelist():
            part = before.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            after.writestr(name, part.replace(b"<v></v>", b"<v>100</v>"))
    assert read((tmp_path / "after").read_bytes()).values.tolist() == [[20, 5, 100]]


def test_two_sheets_need_a_choice(read):
    book = workbook(*VALUES)
    book.copy_worksheet(book.active).append([60, 8, 1])
    with pytest.raises(ValueError, match="--sheet"):
        read(book)
    assert len(read(book, sheet="sheet copy").values) == 4


def test_a_workbook_without_the_extra_says_what_to_install(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ValueError, match="extra `xlsx`"):
        read(b"PK\x03\x04")


def test_limits_on_size(read, monkeypatch):
    with pytest.raises(ValueError, match="the limit is 2,000,000"):
        read(HEAD + "1,2,3\n" * sheets.MAX_LINES)
    monkeypatch.setattr(sheets, "MAX_BYTES", 10_000)
    with pytest.raises(ValueError, match="bytes, and the limit"):
        read(CLEAN * 1000)
    with pytest.raises(ValueError, match="when unpacked"):
        read(workbook(*VALUES))


def test_written_names_stay_text_and_nothing_is_overwritten(read, tmp_path):
    like, columns = read("=1+1,\t@SUM(A1)," + HEAD), {"ph": [-1.5], "-y": [2]}
    write_table(tmp_path / "next.csv", columns, like)
    lines = (tmp_path / "next.csv").read_text("utf-8-sig").splitlines()
    assert lines == ["'=1+1,'@SUM(A1),température,ph,yield,'-y", ",,,-1.5,,2"]
    write_table(tmp_path / "next.xlsx", columns, like)
    header = openpyxl.load_workbook(tmp_path / "next.xlsx").active[1]
    assert header[0].value == "=1+1" and {cell.data_type for cell in header} == {"s"}
    with pytest.raises(FileExistsError):
        write_table(tmp_path / "next.csv", columns, like)


RUNS = np.array(
    [[25, 8.5, 41.2], [30.5, 4.25, 68.9], [47, 7.25, 52.4], [40, 5, 58.75], [61, 6, 47]]
)


def lines(rows, between=",", names=None):
    cells = [[*map(repr, row)] for row in np.asarray(rows, float).tolist()]
    named = [[name, *row] for name, row in zip(names, cells, strict=True)] if names else cells
    return "".join(between.join(row) + "\n" for row in named)


QUOTED, BODY = [f'"{k}"' for k in (2, 3, 5, 8, 9)], lines(RUNS)
TITLES = '"température" "ph" "yield"\n'
DESCRIBED = [[5] * 3, RUNS.mean(0), RUNS.std(0, ddof=1), *np.percentile(RUNS, range(0, 101, 25), 0)]
INDEX = [*"01234", "count", "mean", "std", "min", "25%", "50%", "75%", "max"]
STATES = "state," + HEAD + lines(RUNS, names=["TrialState.COMPLETE"] * 5)
EXPORTS = {
    "R write.table": (TITLES + lines(RUNS, " ", QUOTED), []),
    "R write.csv2": (
        '"";' + (TITLES.replace(" ", ";") + lines(RUNS, ";", QUOTED)).replace(".", ","),
        [],
    ),
    "NumPy, title and footer": ("# May\n# " + HEAD + lines(RUNS, " ") + "# 1 2 3\n", [8]),
    "pandas groupby": (",,yield\n,,mean\ntempérature,ph,\n" + BODY, []),
    "pandas describe": ("," + HEAD + lines([*RUNS, *DESCRIBED], names=INDEX), range(7, 15)),
    "pandas describe, no index": (HEAD + BODY + lines(DESCRIBED), range(7, 15)),
    "pandas margins": (HEAD + BODY + "All,,53.65\n", [7]),
    "a mean with the next index": ("," + HEAD + lines([*RUNS, RUNS.mean(0)], names="012345"), [7]),
    "a mean first": (HEAD + lines([RUNS.mean(0)]) + BODY, [2]),
    "a rounded mean": (HEAD + BODY + "40.7,6.2,53.7\n", [7]),
    "maxima": (HEAD + BODY + lines([RUNS.max(0)]), [7]),
    "Optuna": (STATES + "TrialState.PRUNED,30,5,99\nFAIL,30,,\n", [7, 8]),
    "units": (HEAD + "[°C],[1],[g/100 g]\n" + BODY, [2]),
    "remarks": ("run," + HEAD + lines(RUNS, names="12345") + "//6,3,5,9\n;7,3,5,9\n", [7, 8]),
    "an operator called Max": ("by," + HEAD + lines(RUNS, names=["Al", "Max"] * 2 + ["Max"]), []),
    "runs called #1": ("run," + HEAD + lines(RUNS, names=[f"#{k}" for k in range(5)]), []),
}


@pytest.mark.parametrize("kind", EXPORTS)
def test_only_the_experiments_are_read_and_the_other_rows_are_listed(read, kind):
    text, left_out = EXPORTS[kind]
    table = read(text)
    assert table.values.tolist() == RUNS.tolist()
    assert sorted(row for rows in table.left_out.values() for row in rows) == list(left_out)


def test_a_running_trial_is_pending_whatever_its_value(read):
    table = read(STATES + "RUNNING,30,5,99\n")
    assert table.rows[table.pending].tolist() == [7]


def test_experiments_on_a_coarse_grid_are_not_taken_for_summaries(read):
    rng = np.random.default_rng(0)
    for _ in range(50):
        x = rng.integers(0, 5, (rng.integers(3, 9), 2)) * [10, 0.5]
        rows = np.c_[x, x @ [0.3, 2]].round(1)  # a linear response invites coincidences
        assert read(HEAD + lines(rows)).values.tolist() == rows.tolist()


def test_a_centre_point_that_equals_the_mean_is_reported_and_can_be_kept(read):
    design = [[20, 4, 50], [20, 9, 52], [80, 4, 54], [80, 9, 56], [50, 6.5, 53]]
    table = read(HEAD + lines(design))
    assert table.values.tolist() == design[:4] and "--keep-rows 6" in table.notes[0]
    assert read(HEAD + lines(design), keep_rows=[6]).values.tolist() == design
    assert read("run," + HEAD + lines(design, names="12345")).values.tolist() == design


def test_a_workbook_says_where_the_screen_differs(read):
    book = workbook([20, 5, 0.85], [None, 6.26, 0.5], [40, 7, 0.9], [50, 8, 0.7], [60, 8, 0.1])
    page = book.active
    page["C2"].number_format, page["B3"].number_format = "0%", "0.0"
    page.merge_cells("A2:A3")
    page.row_dimensions[4].hidden = True
    page["C5"].font = openpyxl.styles.Font(strike=True)
    page.append([30, 6, "=AVERAGE(C2:C6)"])
    table = read(book)
    assert table.values.tolist() == [[20, 5, 0.85], [20, 6.26, 0.5], [60, 8, 0.1]]
    assert table.left_out == {
        "hidden": [4],
        "struck through": [5],
        "a summary, by its formula": [7],
    }
    assert "percentages in row 2" in table.notes[-2] and "rounded in row 3" in table.notes[-1]
    page["C6"] = 85
    with pytest.raises(ValueError, match="scale is ambiguous"):
        read(book)


def test_a_mean_may_count_a_pruned_trial(read):
    rows = "20,4,50.12,\n20,9,52.31,\n80,4,54.77,\n80,9,56.02,\n33,5,10,PRUNED\n46.6,6.2,44.644,\n"
    table = read("température,ph,yield,state\n" + rows)
    assert table.rows.tolist() == [2, 3, 4, 5] and sorted(table.left_out.values()) == [[6], [7]]


def test_a_row_between_ditto_marks_is_reported(read):
    table = read('température,ph,yield,note\n20,4,50,"\n50,6,90,"\n80,9,56,y\n')
    assert "Row 2 has a quoted cell that holds the line '50,6,90,'" in table.notes[0]


def test_a_librarys_formula_is_uncalculated_under_manual_calculation(read):
    book = workbook([20, 4, "=A2*B2"])
    book.calculation.calcMode, book.calculation.fullCalcOnLoad = "manual", False
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(made := io.BytesIO(), "w") as new:
        for name in old.namelist():  # XlsxWriter stores 0 where openpyxl stores nothing
            new.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", old.read(name)))
    with pytest.raises(ValueError, match="never calculated"):
        read(made.getvalue())
