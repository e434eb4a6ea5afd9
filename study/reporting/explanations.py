"""What each figure and test shows, in a sentence, and when the instances are too few to tell."""

from flowcert.study.reporting.inference import ALPHA, Ranking
from flowcert.study.reporting.summary import Section
from flowcert.study.wording import counted

LEVEL, CONFIDENCE = f"{ALPHA:.0%}", f"{1 - ALPHA:.0%}"
# Below this, the t interval and Friedman's chi-squared rest on approximations that may be poor.
_ENOUGH_INSTANCES = 10


def p_text(p_value: float) -> str:
    """Never rounded up to the level when it is below."""
    if p_value < 0.001:
        return "<0.001"
    return f"{min(p_value, ALPHA - 0.001) if p_value < ALPHA else p_value:.3f}"


def of_section(section: Section) -> str:
    what, gap = section.reference_name, section.name_of("gap")
    sentences = [f"The {gap} is (value - {what}) / {what}."]
    if section.shows_excess:
        sentences.append(f"The excess is value - {what}.")
    if section.has_zeros:
        sentences.append(
            f"The {what} is 0 on {section.overall[0].zero_instances} of these instances, which "
            f"count towards the excess but not the {gap}."
        )
    sentences.append(
        {
            "optimum": "Here the gap is also the deviation from the best known value.",
            "bound": "No optimum was proved here, so the true figures may be smaller. The "
            "deviation is from the best known value instead of the bound.",
            "best known": "The best known value is the least of all checked schedules and any "
            "published value that our bound does not refute.",
        }[section.against]
    )
    if any(row.failed for row in section.overall):
        sentences.append(f"A failed run has no {gap} and does not reach the {what}.")
    return " ".join(sentences)


def of_spread(measure: str, instances: int) -> str:
    sentences = [
        f"SD is the standard deviation of the {measure} from instance to instance.",
        f"The interval holds the mean {measure} of all such instances with {CONFIDENCE} "
        "confidence (Student's t).",
        f"Best seed is the mean {measure} if only the best run on each instance counts.",
    ]
    if instances == 1:
        sentences[:2] = ["One instance is too few for a standard deviation or an interval."]
    elif instances < _ENOUGH_INSTANCES:
        sentences.append(f"{instances} instances are too few for more than a rough interval.")
    return " ".join(sentences)


def of_ranks(ranking: Ranking) -> str:
    sentences = [
        "On each instance the heuristic with the least mean value has rank 1, and equals share "
        "their ranks. Wins, ties and losses are against all the others."
    ]
    if (test := ranking.friedman) is None:
        return f"{sentences[0]} Friedman's test needs three heuristics."
    if ranking.instances == 1:
        return f"{sentences[0]} One instance is too few for Friedman's test."
    finding = "they differ" if test.p_value < ALPHA else "no difference is shown"
    p_value = f"= {p_text(test.p_value)}".replace("= <", "< ")
    sentences.append(
        "Friedman's test asks whether the mean ranks differ by more than chance: "
        f"chi-squared = {test.statistic:.2f} with {test.degrees_of_freedom} degrees of freedom, "
        f"p {p_value}, so at the {LEVEL} level {finding}."
    )
    if ranking.instances < _ENOUGH_INSTANCES:
        sentences.append(f"{ranking.instances} instances are too few to rely on that p-value.")
    return " ".join(sentences)


def of_pairs(ranking: Ranking, *, relative: bool) -> str:
    differences = "as shares of the best known value" if relative else "in the objective's unit"
    return (
        "A win is an instance where the heuristic's mean value is below the other's. Wilcoxon's "
        f"signed-rank test asks whether their differences, {differences} and without ties, lean "
        f"one way by more than chance. Holm's correction keeps the chance of any false finding "
        f"among the pairs within {LEVEL}. {verdict_on_pairs(ranking)}"
    )


def verdict_on_pairs(ranking: Ranking) -> str:
    found, pairs = sum(pair.better is not None for pair in ranking.pairs), len(ranking.pairs)
    if ranking.instances < ranking.instances_needed and not found:
        return (
            f"There are too few instances to tell any pair apart: with {counted(pairs, 'pair')} "
            f"that takes at least {ranking.instances_needed}, not {ranking.instances}."
        )
    if found == pairs:
        return f"{'Every' if pairs > 1 else 'The'} pair differs significantly."
    return (
        f"Pairs that differ significantly: {found} of {pairs}. "
        "Where no difference is shown, there may still be one."
        + " Too few means too few instances without a tie."
        * any(p.too_few for p in ranking.pairs)
    )


def of_diagram(ranking: Ranking) -> str:
    return (
        "Critical-difference diagram: the mean ranks, the best at the left. A bar joins heuristics "
        f"that Wilcoxon's tests, with Holm's correction, do not tell apart at the {LEVEL} level. "
        f"For scale, CD is the difference of {ranking.critical_difference:.2f} in mean rank that "
        f"Nemenyi's test would need. {verdict_on_pairs(ranking)}"
    )
