"""Tables as LaTeX that compiles with every engine, whatever the names in them."""

import re
import unicodedata
from collections.abc import Iterable

from flowcert.formats.names import printable
from flowcert.study.reporting.tables import NOTHING, TextTable

_PREAMBLE = r"""% Compile this file alone, or \input it after \usepackage{booktabs,longtable}.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\flowcertend{}
\else
  \documentclass{article}
  \usepackage{booktabs,longtable}
  \def\flowcertend{\end{document}}
  \begin{document}
  \section*{Heuristics against the optimum}
\fi
% A character that pdfLaTeX has no font for is shown by its code.
\ifdefined\Umathchar
  \providecommand{\flowcertchar}[1]{\symbol{"#1}}
\else
  \providecommand{\flowcertchar}[1]{[U+#1]\allowbreak{}}
\fi
\providecommand{\flowcertgroup}[1]{%
  \makebox[0pt][l]{\parbox[t]{0.6\textwidth}{\raggedright\itshape #1\strut}}}"""
_SPECIAL = (
    {letter: f"\\{letter}" for letter in "&%$#_{}"}
    | {letter: f"{{{letter}}}" for letter in "[]*`"}  # after \\ or !, these would be syntax
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", NOTHING: r"\textendash{}"}
    | {"×": r"$\times$", "—": r"\textemdash{}", "’": "'", "ß": r"\ss{}", "ı": r"\i{}"}
    | {
        letter: f"\\{name}{{}}"
        for letter, name in zip("æÆœŒøØłŁ", ["ae", "AE", "oe", "OE", "o", "O", "l", "L"])
    }
)
# The combining accents that LaTeX's default font encoding has, and their commands.
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc")
)
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_ROWS_ON_A_PAGE = 30
# In points: the text of an article, the space between columns, and a digit in each size of type.
_TEXT_WIDTH, _COLUMN_GAP = 345, 5
_DIGIT_WIDTHS = {r"\small": 4.9, r"\scriptsize": 4.2, r"\tiny": 3.4}
_LONGEST_UNBROKEN_NAME = 16  # longer names wrap, in a column of fixed width


def latex(tables: Iterable[TextTable], remarks: Iterable[str]) -> str:
    comments = "\n".join(f"% {printable(remark)}" for remark in remarks)
    return "\n\n".join([comments, _PREAMBLE, *map(_table, tables), r"\flowcertend"]) + "\n"


def _text(text: str) -> str:
    letters = map(_letter, unicodedata.normalize("NFC", printable(text)))
    return re.sub(r"-(?=-)", "-{}", "".join(letters))


def _letter(letter: str) -> str:
    if letter in _SPECIAL or letter.isascii():
        return _SPECIAL.get(letter, letter)
    if letter in _GREEK:
        name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
        return f"$\\{name.lower() if letter.islower() else name.title()}$"
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return rf"\flowcertchar{{{ord(letter):04X}}}"


def _name(text: str) -> str:
    """A long one may break after punctuation, and anywhere in a long word."""
    if len(text) <= _LONGEST_UNBROKEN_NAME:
        return _text(text)
    pieces = re.findall(r"[^\W_]{1,10}[\W_]?|[\W_]", unicodedata.normalize("NFC", text))
    return r"\allowbreak{}".join(map(_text, pieces))


def _type_size(table: TextTable, name_share: float | None) -> str:
    """The largest in which the table fits, by a count of its letters."""
    lines = [*table.two_line_headings, *table.rows]
    names, *numbers = (max(map(len, column)) for column in [*zip(*lines)][table.name_columns - 1 :])
    room = _TEXT_WIDTH * (1 - (name_share or 0)) - _COLUMN_GAP * (len(numbers) + 1)
    letters = sum(numbers) + (0 if name_share else names)
    return next((size for size, w in _DIGIT_WIDTHS.items() if letters * w <= room), r"\tiny")


def _table(table: TextTable) -> str:
    def line(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    skip = table.name_columns - 1  # a group's name takes a row of its own, to fit the page
    columns = len(table.headings) - skip
    names = [row[skip] for row in table.rows]
    wraps = any(len(n) > _LONGEST_UNBROKEN_NAME or "flowcertchar" in _text(n) for n in names)
    width = 0.3 if columns <= 7 else 0.16  # of the text, for names that wrap
    shape = (rf"p{{{width}\linewidth}}" if wraps else "l") + "r" * (columns - 1)
    headings = [line(map(_text, words[skip:])) for words in table.two_line_headings]
    head = [r"\toprule", *headings, r"\midrule"]
    caption = (
        rf"\caption[{{{_text(table.title)}}}]{{{_text(f'{table.title}. {table.note}'.strip())}}}"
    )
    body: list[str] = []
    group = None
    for row in table.rows:
        if skip and row[0] != group:
            group = row[0]
            name = rf"\flowcertgroup{{{_name(group)}}} \\*"
            body.append(r"\addlinespace" * bool(body) + name)
        body.append(
            line([r"\raggedright " * wraps + _name(row[skip]), *map(_text, row[skip + 1 :])])
        )
    compact = (
        _type_size(table, width if wraps else None)
        + rf"\setlength{{\tabcolsep}}{{{_COLUMN_GAP / 2}pt}}"
    )
    wrapped = sum(len(name) // _LONGEST_UNBROKEN_NAME for name in names)
    if len(body) + wrapped > _ROWS_ON_A_PAGE:
        # Tables that still float would otherwise come after this one, or overfill its page.
        start = [
            rf"\clearpage{{{compact}",
            rf"\begin{{longtable}}{{{shape}}}",
            rf"{caption} \\",
            *head,
        ]
        lines = [*start, r"\endfirsthead", *head, r"\endhead", *body, r"\bottomrule"]
        return "\n".join([*lines, r"\end{longtable}}"])
    start = [r"\begin{table}[!htbp]", rf"\centering{compact}", caption + r"\smallskip"]
    lines = [*start, rf"\begin{{tabular}}{{{shape}}}", *head, *body, r"\bottomrule"]
    return "\n".join([*lines, r"\end{tabular}", r"\end{table}"])
