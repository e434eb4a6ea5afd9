"""The columns of an order list that a plan repeats, such as Customer."""

from flowcert.formats.cells import Value
from flowcert.formats.source import source_of
from flowcert.shop.instance import Instance


def extra_columns(instance: Instance) -> dict[str, tuple[Value, ...]]:
    """The user's other columns, less that of the families, which a plan shows anyway."""
    families = [job.family or "" for job in instance.jobs]
    columns = source_of(instance).other_columns.items()
    return {heading: values for heading, values in columns if [*map(str, values)] != families}
