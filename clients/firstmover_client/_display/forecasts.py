"""A forecast in words, for the notebook, the command line and the dashboard."""

from firstmover_client._display.numbers import count, number, with_unit
from firstmover_client._display.wording import Fields


def _amount(forecast: Fields, value: float) -> str:
    """Two digits are all that a simulation supports."""
    return with_unit(number(float(f"{value:.2g}")), forecast["unit"])


def _share(share: float | None) -> str:
    if share is None:
        return "–"
    return "under 0.1%" if share < 0.001 else f"{number(float(f'{100 * share:.2g}'))}%"


def headline(forecast: Fields) -> str:
    """What to expect once the budget is spent, or else after the most answers."""
    now, *steps = forecast["steps"]
    step = next((step for step in steps if step["answers"] == forecast["budget"]), steps[-1])
    guessed = forecast["basis"] == "guess"
    answers = count(step["answers"], "answer" if guessed else "more answer")
    text = f"After {answers}, expect the recommendation to fall short of the best"
    text += f" by about {_amount(forecast, step['shortfall'])}"
    text += "." if guessed else f" (now {_amount(forecast, now['shortfall'])})."
    if step["share"] is None:
        return f"{text} There seems to be nothing to gain over the start."
    to_gain = _amount(forecast, forecast["to_gain"])
    return f"{text} That is {_share(step['share'])} of the {to_gain} to be gained over the start."


def rows(forecast: Fields) -> list[list[str]]:
    """The headers, and then a row for each step."""
    first = "Answers" if forecast["basis"] == "guess" else "More answers"
    table = [
        [first, "Expected shortfall", "90% interval", "Share of gain missed", "Worth of the step"]
    ]
    for step in forecast["steps"]:
        low, high = (_amount(forecast, end) for end in step["shortfall_interval"])
        # The lower end is often vanishingly small, and its digits would say nothing.
        if step["shortfall_interval"][0] < 0.01 * step["shortfall_interval"][1]:
            low = _amount(forecast, 0)
        table.append(
            [
                f"{step['answers']:,}",
                _amount(forecast, step["shortfall"]),
                f"{low} to {high}",
                _share(step["share"]),
                _amount(forecast, step["worth"]) if step["answers"] else "",
            ]
        )
    return table


def as_text(forecast: Fields) -> str:
    """The headline, the table, and what they rest on."""
    table = rows(forecast)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)).rstrip() for row in table]
    return "\n".join([headline(forecast), "", *lines, "", forecast["rests_on"]]).replace(
        "\xa0", " "
    )
