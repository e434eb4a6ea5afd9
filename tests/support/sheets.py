"""Files for tests of the readers."""

from pathlib import Path

from xlsxwriter import Workbook

from flowcert.formats.source import source_of

FILES = Path(__file__).parents[1] / "cases" / "files"


def saved(folder, content, name="shop.csv", encoding="utf-8"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def workbook(folder, then=None, **sheets):
    """An xlsx file with these sheets of rows. `then` may change the last sheet."""
    path = folder / "shop.xlsx"
    with Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)
        if then:
            then(sheet)
    return path


def column(shop, key):
    return [job.get(key) for job in shop.to_dict()["jobs"]]


def warnings(shop):
    return "\n".join(source_of(shop).warnings)
