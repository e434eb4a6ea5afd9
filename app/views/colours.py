"""The colours of a Gantt chart, drawn or in a page."""

from flowcert.shop.instance import Instance

INK = "#1f2430"
FAMILY_EDGE = "#6b7280"  # neighbours of one family share a colour, which may be white
TARDY = "#c62828"
# Light colours with no red among them, so that tardy jobs stand out, in greyscale too. The first
# ones differ most, since families take them in order.
PALETTE = (
    *("#9ecae1", "#fee08b", "#a1d99b", "#c7b9e2", "#fdc692", "#8dd3c7", "#d9c7a3", "#f3c6e2"),
    *("#d4e89a", "#b0bfd8", "#f2e9b4", "#7fc4d6", "#bfe6d2"),
)
_NO_FAMILY = "#dcdfe4"
# Where every family is a colour, a legend with "white" in green would mislead.
_TINTS = {
    "white": "#ffffff",
    "cream": "#fbf0cf",
    "beige": "#e3d3b4",
    "yellow": "#fbe36b",
    "orange": "#fdc083",
    "red": "#f4a3a0",
    "pink": "#f8cfe4",
    "purple": "#c7b0e4",
    "navy": "#86a2dc",
    "blue": "#a6d2f0",
    "green": "#94d48e",
    "sage": "#bcd4b0",
    "brown": "#c7a285",
    "grey": "#c9ccd1",
    "gray": "#c9ccd1",
    "graphite": "#a3a3a3",
    "black": "#8c8c8c",
}


def family_colours(instance: Instance) -> dict[str, str]:
    families = dict.fromkeys(job.family for job in instance.jobs if job.family is not None)
    tints = {family: _TINTS.get(family.lower(), "") for family in families}
    if len({*tints.values()} - {""}) == len(families):
        return tints
    return {family: PALETTE[number % len(PALETTE)] for number, family in enumerate(families)}


def job_colours(instance: Instance, tardy: dict[int, float]) -> list[str]:
    """The family's colour where there are families; else red if tardy, or the job's own."""
    if families := family_colours(instance):
        return [families.get(job.family or "", _NO_FAMILY) for job in instance.jobs]
    return [TARDY if j in tardy else PALETTE[j % len(PALETTE)] for j in range(len(instance.jobs))]
