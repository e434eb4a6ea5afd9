"""The files that a study writes."""

import csv
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pytest
from markdown_it import MarkdownIt
from studies import findings_of, made_up_runs

from flowcert.shop.errors import InputError
from flowcert.study.folder import prepare_folder, remove_figures
from flowcert.study.reporting.latex import latex
from flowcert.study.reporting.report import write_reports
from flowcert.study.reporting.tables import TextTable

NAME = r"=<b>R&D</b> $a_1^$|*x* 5%\z"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts, self.links = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for key, value in attributes if key.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts.append((self.lasttag, data))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    runs = made_up_runs(NAME, 10, [11, None], heuristic=NAME, group=NAME)
    runs += made_up_runs(NAME, 10, [12], heuristic="_red\x1b[31m", group=NAME)
    for name in (NAME, "_red\x1b[31m"):
        runs += made_up_runs("zero", 0, [1], heuristic=name, group="Ω")
    write_reports(findings_of(runs), folder)
    return folder


def test_the_page_is_self_contained_and_names_stay_text_in_tables_and_plots(folder):
    page = Page((folder / "report.html").read_text())
    assert not {"b", "script", "link"} & set(page.tags)
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert page.tags.count("svg") == 6
    assert {("td", NAME), ("text", NAME), ("text", r"_red\x1b[31m")} <= set(page.texts)


def test_names_stay_text_in_markdown(folder):
    html = MarkdownIt().enable("table").render((folder / "summary.md").read_text())
    assert ("td", NAME) in Page(html).texts
    assert not {"b", "em"} & set(Page(html).tags)


def test_names_stay_text_in_latex(folder):
    assert (
        r"=\textless{}b\textgreater{}R\&D\textless{}/b\textgreater{} \$a\_1\textasciicircum{}\$"
        r"\textbar{}{*}x{*} 5\%\textbackslash{}z & 2 & 3 & 1 & 0.0\% & 10.00\%"
    ) in (folder / "summary.tex").read_text().replace(r"\allowbreak{}", "")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles_alone_and_inside_a_paper(folder, tmp_path):
    names = ["[α-λΩ] Néron ąłß 日本 🙂", "x" * 80, NAME]
    table = TextTable("T", "", ["Group", "Name", "Runs"], [[n, n, "1"] for n in names * 9], 2)
    (tmp_path / "alone.tex").write_text(latex([table], names), encoding="utf-8")
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,longtable,graphicx}\begin{document}"
        r"\input{summary}\noindent\includegraphics[width=\textwidth]"
        r"{figures/makespan-ranks-critical-difference}\typeout{went on}\end{document}"
    )
    for name in ("alone", "paper"):
        command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", name]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
        assert run.returncode == 0 and "Overfull" not in run.stdout, run.stdout
    assert "went on" in run.stdout


def test_each_figure_is_a_pdf_file_and_only_ours_are_cleared_away(folder, tmp_path):
    figures = shutil.copytree(folder / "figures", tmp_path / "figures")
    contents = [file.read_bytes() for file in figures.iterdir()]
    assert len(contents) == 6
    assert all(pdf.startswith(b"%PDF") and b"/Type3" not in pdf for pdf in contents)
    (figures / "mine.pdf").write_text("%PDF")
    remove_figures(tmp_path)
    assert [file.name for file in figures.iterdir()] == ["mine.pdf"]


def test_a_table_longer_than_a_page_breaks_across_pages():
    def environments(rows):
        grid = TextTable("Title", "", ["Heuristic", "Runs"], [["h", "1"]] * rows, 1)
        return re.findall(r"\\begin\{(?!document)(\w+)", latex([grid], []))

    assert (environments(5), environments(100)) == (["table", "tabular"], ["longtable"])


def test_names_are_not_formulas_in_csv(folder):
    rows = list(csv.DictReader((folder / "runs.csv").read_text("utf-8-sig").splitlines()))
    assert (rows[0]["instance"], rows[0]["objective"], rows[0]["gap"]) == (f"'{NAME}", "11", "0.1")
    assert (rows[1]["status"], rows[1]["objective"]) == ("error", "")


def test_a_study_replaces_no_file_of_the_users(tmp_path):
    (tmp_path / "runs.csv").write_text("mine")
    with pytest.raises(InputError, match="no study wrote this file"):
        prepare_folder(tmp_path, [])
    with pytest.raises(InputError, match="would replace this input"):
        prepare_folder(tmp_path, [tmp_path / "runs.csv"])
    with pytest.raises(InputError, match="it is a file"):
        prepare_folder(tmp_path / "runs.csv", [])
