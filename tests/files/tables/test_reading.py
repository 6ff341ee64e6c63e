"""Tests of reading tables in the many forms in which people save them."""

import csv
import io
import warnings
import zipfile

import networkx as nx
import openpyxl
import pandas as pd
import pytest
import xlwt
from odf import opendocument, table, text

import hybrid_relief as hr
from hybrid_relief.files.tables.cells import CellError, as_number

CLEAN = {
    "settings": [["setting", "value"], ["name", "Café"], ["deliver", 1200.5], ["kit", 0.5]],
    "nodes": [["id", "supply", "demand"], ["7", 2500, ""], ["NA", "", 1200.5], ["Ségou", "", 10]],
    "roads": [
        ["id", "from", "to", "length", "speed", "oneway", "availability"],
        ["a", "7", "NA", 12.5, 60, "no", 0.85],
        ["b", "7", "Ségou", 3, 60, "no", 1],
        ["c", "NA", "Ségou", 9, 40, "yes", 0.07],
    ],
    "vehicle_types": [["id", "capacity", "speed"], ["truck", 30, 70]],
    "fleet": [["type", "depot", "count"], ["truck", "7", 50]],
}


def folder(tmp_path, sheets=CLEAN, encoding="utf-8", name="case", **dialect):
    (tmp_path / name).mkdir(exist_ok=True)
    for sheet, rows in sheets.items():
        stream = io.StringIO()
        csv.writer(stream, **dialect).writerows(rows)
        (tmp_path / name / f"{sheet}.csv").write_bytes(stream.getvalue().encode(encoding))
    return tmp_path / name


def workbook(tmp_path, sheets=CLEAN, change=lambda book: None):
    book = openpyxl.Workbook()
    for sheet, rows in sheets.items():
        page = book.create_sheet(sheet)
        for row in rows:
            page.append([cell if cell != "" else None for cell in row])
    change(book)
    book.save(tmp_path / "case.xlsx")
    return tmp_path / "case.xlsx"


def edited(sheet, row, column, value, sheets=CLEAN):
    """Return a copy of the sheets with one cell changed."""
    rows = [list(cells) for cells in sheets[sheet]]
    rows[row][column] = value
    return sheets | {sheet: rows}


def each_cell(change):
    return {sheet: [[change(cell) for cell in row] for row in rows] for sheet, rows in CLEAN.items()}


def problems(path):
    """Return the error messages from loading `path`, without the path."""
    with pytest.raises(hr.InputError) as caught:
        hr.load(path)
    return [problem.replace(str(path), "").lstrip("/\\: ") for problem in caught.value.problems]


@pytest.fixture
def clean(tmp_path):
    instance = hr.load(folder(tmp_path, name="clean"))
    assert [node.id for node in instance.nodes] == ["7", "NA", "Ségou"]
    assert (instance.name, instance.deliver, instance.roads[2].oneway) == ("Café", 1200.5, True)
    return instance


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "windows-1252"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_encodings_and_delimiters(tmp_path, clean, encoding, delimiter):
    assert hr.load(folder(tmp_path, encoding=encoding, delimiter=delimiter)) == clean


def european(cell):
    return f"{cell:,.2f}".translate(str.maketrans(",.", ".,")) if isinstance(cell, int | float) else cell


MESSY = {
    "decimal commas": each_cell(european),
    "thousands": each_cell(lambda cell: f"{cell:,.2f}" if isinstance(cell, int | float) else cell),
    "spaced thousands": edited("nodes", 1, 1, "2\u202f500"),
    "percentages": edited("roads", 1, 6, "85%", edited("roads", 3, 6, "7 %")),
    "stray spaces": each_cell(lambda cell: f" {cell}\u00a0"),
    "case": {name.upper(): [[cell.title() for cell in rows[0]], *rows[1:]] for name, rows in CLEAN.items()},
    "case of a reference": edited("roads", 2, 2, "SÉGOU"),
    "titles and gaps": {
        n: [["Flood, 2026"], [], rows[0], [], *rows[1:], ["", ""]] for n, rows in CLEAN.items()
    },
    "extra columns": {
        n: [["", *row, f"note {i}"] for i, row in enumerate(rows)] for n, rows in CLEAN.items()
    },
    "HXL": CLEAN | {"nodes": [CLEAN["nodes"][0], ["#loc+code", "", "#inneed +t"], *CLEAN["nodes"][1:]]},
    "oui and 0": edited("roads", 3, 5, "Oui", edited("roads", 1, 5, 0)),
    "7.0": edited("roads", 1, 1, 7.0, edited("fleet", 1, 1, "7.0", edited("nodes", 1, 0, 7))),
    "a total row": CLEAN | {"nodes": [*CLEAN["nodes"], ["TOTAL", 2500, 1210.5]]},
    "units in headings": edited("roads", 0, 3, "Length (km)"),
    "remarks in headings": edited(
        "nodes", 0, 1, "supply (WFP)", edited("vehicle_types", 0, 1, "capacity (payload)")
    ),
    "none for no demand": edited("nodes", 1, 2, "None", edited("nodes", 2, 1, "-")),
    "other units": edited("vehicle_types", 0, 1, "Capacité en kg", edited("vehicle_types", 1, 1, 30_000)),
    "a setting's unit": CLEAN | {"settings": [*CLEAN["settings"][:3], ["kit (kg)", 500]]},
    "accents apart": edited("roads", 2, 2, "Se\u0301gou"),
    "totals and notes": CLEAN
    | {
        "nodes": [*CLEAN["nodes"], ["Total", 2500, 1210.5], [], ["Source: district office"]],
        "roads": [*CLEAN["roads"][:3], ["Subtotal", "", "", 15.5], CLEAN["roads"][3], ["* after the rains"]],
        "fleet": [*CLEAN["fleet"], ["Total", "", 50]],
    },
    "settings across": CLEAN | {"settings": [["name", "deliver", "kit"], ["Café", 1200.5, 0.5]]},
}


@pytest.mark.parametrize("name", MESSY)
@pytest.mark.parametrize("write", [folder, workbook])
def test_messy_tables_give_the_clean_instance(tmp_path, clean, name, write):
    assert hr.load(write(tmp_path, MESSY[name])) == clean


def test_merged_cells_in_xlsx_xls_and_ods(tmp_path, clean):
    sheets = edited("roads", 2, 1, "")
    assert hr.load(workbook(tmp_path, sheets, lambda book: book["roads"].merge_cells("B2:B3"))) == clean
    old, open_document = xlwt.Workbook(), opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        page, grid = old.add_sheet(name, cell_overwrite_ok=True), table.Table(name=name)
        open_document.spreadsheet.addElement(grid)
        for i, row in enumerate(rows):
            grid.addElement(line := table.TableRow())
            for j, cell in enumerate(row):
                span = 2 if (name, i, j) == ("roads", 1, 1) else 1
                page.write_merge(i, i + span - 1, j, j, cell) if span > 1 else page.write(i, j, cell)
                line.addElement(box := table.TableCell(valuetype="string", numberrowsspanned=span))
                box.addElement(text.P(text=str(cell)))
    old.save(str(tmp_path / "case.xls"))
    open_document.save(str(tmp_path / "case.ods"))
    assert hr.load(tmp_path / "case.xls") == hr.load(tmp_path / "case.ods") == clean


@pytest.mark.parametrize("typed", ["1,2,3", "1.2.3", "12,34.5", "nan", "inf", "1_000", "5 km", "1 5", "85%"])
def test_a_malformed_number_is_refused(typed):
    with pytest.raises(CellError, match="not a number"):
        as_number(typed, ".")


def test_an_ambiguous_number_follows_the_others(tmp_path):
    assert hr.load(folder(tmp_path, edited("nodes", 1, 1, "1,500"))).nodes[0].supply == 1500
    [problem] = problems(workbook(tmp_path, edited("roads", 1, 3, "1,500")))
    assert problem.startswith(
        "sheet roads, row 2, column D (length): '1,500' is ambiguous: it may be 1500 or 1.5"
    )


def test_thousandths_of_a_kg_are_taken_for_thousands_with_a_warning(tmp_path, clean):
    sheets = edited("vehicle_types", 0, 1, "capacity (kg)", edited("vehicle_types", 1, 1, "30.000"))
    with pytest.warns(hr.InputWarning, match="30.000 is read as 30000"):
        assert hr.load(folder(tmp_path, sheets)) == clean


def test_all_errors_come_at_once_with_sheet_row_column_and_nearest_name(tmp_path):
    sheets = edited("roads", 2, 2, "Segu", edited("roads", 3, 3, "far", edited("roads", 0, 6, "availabilty")))
    sheets = edited(
        "settings", 3, 0, "kits", edited("vehicle_types", 1, 1, -3, edited("roads", 3, 0, "a", sheets))
    )
    sheets |= {"roads": [["Roads"], [], *sheets["roads"]], "flet": sheets["fleet"]}
    del sheets["fleet"]
    found = "\n".join(problems(workbook(tmp_path, sheets)))
    for part in (
        "has no sheet 'fleet'. Did you mean 'flet'?",
        "sheet settings: 'kits' is not a known name. Did you mean 'kit'?",
        "sheet roads: 'availabilty' is not a known name. Did you mean 'availability'?",
        "sheet roads, row 5, column C (to): 'Segu' is not an id in nodes. Did you mean 'Ségou'?",
        "sheet roads, row 6, column D (length): 'far' is not a number",
        "sheet roads, row 6, column A (id): 'a' is repeated from row 4",
        "sheet vehicle_types, row 2, column B (capacity): -3",
    ):
        assert part in found
    assert "is missing" not in found


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        (edited("roads", 1, 6, "#REF!"), "row 2, column G (availability): shows #REF!"),
        (edited("roads", 1, 6, "=1/2"), "row 2, column G (availability): is a formula that was never"),
        (edited("roads", 0, 3, "length (leagues)"), "is in 'leagues', which cannot be converted"),
        (edited("settings", 2, 0, "deliver (pallets)"), "is in 'pallets', which cannot be converted"),
        (edited("roads", 1, 6, "none"), "(availability): 'none' is not a number"),
        (edited("roads", 0, 6, "speed"), "columns E and G are both speed"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, sheets, words):
    [problem] = problems(workbook(tmp_path, sheets))
    assert words in problem


def test_a_dash_that_may_be_a_zero_is_named(tmp_path):
    with pytest.warns(hr.InputWarning, match="row 2: read with no availability: it is -"):
        assert hr.load(folder(tmp_path, edited("roads", 1, 6, "-"))).roads[0].availability == 1


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        (CLEAN | {"nodes": [["In kg"], *CLEAN["nodes"]]}, "may give the unit .* It is read in t"),
        (CLEAN | {"nodes": [*CLEAN["nodes"], ["Total", 1, 1]]}, "row 5: 'Total' looks like a total"),
        (edited("nodes", 0, 1, "supply (WFP)"), "may be in 'wfp'"),
    ],
)
def test_what_an_import_would_ask_is_a_warning(tmp_path, clean, sheets, words):
    with pytest.warns(hr.InputWarning, match=words):
        assert hr.load(folder(tmp_path, sheets)) == clean


def test_broken_and_oversized_files_are_refused(tmp_path):
    path = workbook(tmp_path, change=lambda book: book["nodes"].cell(1_000_000, 16_000, "stray"))
    assert "past the limit of 5,000,000 cells" in problems(path)[0]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", bytes(201 * 2**20))
    assert "unpacks to more than" in problems(path)[0]
    path.write_bytes(b"not a workbook")
    assert "cannot be read as a workbook" in problems(path)[0]
    (folder(tmp_path) / "nodes.csv").write_text("id,supply\n7,1,5\n")
    assert "row 2: has 3 cells under 2 headings" in problems(tmp_path / "case")[0]


def test_utf_16_without_its_byte_order_mark_is_refused(tmp_path):
    assert "Save it as CSV UTF-8" in problems(folder(tmp_path, encoding="utf-16-le"))[0]


def test_an_open_quote_is_refused_with_its_row(tmp_path):
    (folder(tmp_path) / "nodes.csv").write_text('id,supply\n7,1\n"NA,2\nB,3\n')
    assert "row 3: a quote is never closed" in problems(tmp_path / "case")[0]


def test_a_sentence_among_the_nodes_is_a_note_and_a_lone_id_is_a_node(tmp_path):
    nodes = [*CLEAN["nodes"], ["Checked by the district office"], ["J9"]]
    with pytest.warns(hr.InputWarning, match=r"row 5 \(Checked by the district office\): left out: a note"):
        instance = hr.load(folder(tmp_path, CLEAN | {"nodes": nodes}))
    assert [node.id for node in instance.nodes] == ["7", "NA", "Ségou", "J9"]


@pytest.mark.parametrize(
    "rows", [[["deliver"], [900]], [["deliver", ""], [900, ""]], [["deliver (kg)", 9e5]]]
)
def test_a_single_setting_is_read(tmp_path, rows):
    assert hr.load(folder(tmp_path, CLEAN | {"settings": rows})).deliver == 900


def test_a_place_called_total_is_kept(tmp_path):
    sheets = each_cell(lambda cell: "Total" if cell == "Ségou" else cell)
    assert hr.load(folder(tmp_path, edited("nodes", 3, 2, 1200.5, sheets))).nodes[2].demand == 1200.5


def test_an_error_or_uncalculated_formula_in_xls_is_refused(tmp_path):
    book = xlwt.Workbook()
    for name, rows in CLEAN.items():
        page = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                if (name, i, j) == ("roads", 1, 6):
                    page.row(i).set_cell_error(j, "#DIV/0!")
                else:
                    page.write(i, j, xlwt.Formula("1/2") if (name, i, j) == ("roads", 2, 6) else cell)
    book.save(str(tmp_path / "case.XLS"))
    error, formula = problems(tmp_path / "case.XLS")
    assert "row 2, column G (availability): shows #DIV/0!" in error
    assert "row 3, column G (availability): is a formula that was never calculated" in formula


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("حلب", "cp1256"), ("Київ", "cp1251"), ("Şanlıurfa", "cp1254"), ("Łódź", "cp1250"), ("Ségou", "cp850")],
)
def test_text_that_is_not_in_utf_8_is_shown_as_it_was_read(tmp_path, name, encoding):
    (folder(tmp_path) / "settings.csv").write_bytes(f"kit,0.5\nname,{name}\n".encode(encoding))
    with pytest.warns(hr.InputWarning, match="line 2: is not in UTF-8.* save the file as CSV UTF-8"):
        hr.load(tmp_path / "case")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["€", "Cœur", "Nguyễn", "حلب"])
def test_utf_8_is_never_taken_for_a_code_page(tmp_path, name):
    assert hr.load(folder(tmp_path, edited("settings", 1, 1, name))).name == name


@pytest.mark.parametrize("name", ["São João da Conceição", "« Évêché » n° 2", "Nº 3, ¿dónde?", "Cœur 5 m³"])
def test_western_names_are_not_taken_for_another_code_page(tmp_path, name):
    assert hr.load(folder(tmp_path, edited("settings", 1, 1, name), "windows-1252")).name == name


@pytest.mark.parametrize(("count", "limit"), [(20_000, "10,000"), (1_000_000, "500,000")])
def test_a_long_table_is_refused_in_one_line(tmp_path, count, limit):
    (folder(tmp_path) / "roads.csv").write_text("id,from,to,length,speed\n" + "a,7,NA,1,1\n" * count)
    [problem] = [problem for problem in problems(tmp_path / "case") if problem.startswith("roads.csv")]
    assert f"past the limit of {limit}" in problem


def test_like_errors_are_shown_as_one_group(tmp_path):
    roads = [
        CLEAN["roads"][0],
        *([f"r{n}", f"x{n}", "7", 1, 60] for n in range(500)),
        ["z", "7", "NA", "far", 1],
    ]
    with pytest.raises(hr.InputError) as caught:
        hr.load(folder(tmp_path, CLEAN | {"roads": roads}))
    lines = str(caught.value).splitlines()
    assert (len(caught.value.problems), len(lines)) == (501, 12)
    assert lines[-1].endswith("roads.csv, column B (from): 490 more errors like these.")


def test_a_length_of_zero_is_one_metre(tmp_path):
    with pytest.warns(hr.InputWarning, match="row 2: a length of 0 is read as one metre"):
        assert hr.load(folder(tmp_path, edited("roads", 1, 3, 0))).roads[0].length == 0.001


def test_dataframes_and_graphs(clean):
    frames = {
        name: pd.DataFrame(rows, columns=head).replace("", None) for name, (head, *rows) in CLEAN.items()
    }
    del frames["settings"]
    frames["nodes"] = frames["nodes"].set_index("id")
    settings = {"name": "Café", "deliver": 1200.5, "kit": 0.5}
    assert hr.from_tables(**frames, **settings) == clean
    graph = nx.DiGraph()
    graph.add_nodes_from(frames.pop("nodes").to_dict("index").items())
    graph.add_edges_from((road["from"], road["to"], road) for road in frames.pop("roads").to_dict("records"))
    assert hr.from_graph(graph, **frames, **settings) == clean


def test_clean_tables_raise_no_warning(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert hr.load(folder(tmp_path) / "nodes.csv").name == "Café"
