"""A session for people to read, printed or in a notebook. It holds no link, as both get shared."""

from html import escape
from typing import NamedTuple

from firstmover_client._display.wording import Fields, Figure, Wording, sentence

_CELL = 'style="text-align: left; padding-right: 1em"'


class Advice(NamedTuple):
    heading: str
    figures: list[Figure]
    cautions: list[str]


def advice(session: Fields) -> Advice | None:
    """The session's recommendation. None until there is something to say."""
    best, words = session["recommendation"], Wording(session["spec"])
    cautions = [sentence(caution["message"]) for caution in best["cautions"]]
    if not session["round"] and best["cost"] is None and not (best["stale"] or cautions):
        return None
    heading = "Recommendation"
    if circumstances := words.circumstances(best.get("context")):
        heading += f" when {circumstances}"
    if best["stale"]:
        heading += " (stale: the latest answers are not in it yet)"
    return Advice(heading, [*words.settings(best["x"]), *words.findings(best)], cautions)


def _title(session: Fields) -> str:
    return f"{session['name'].strip() or 'Session'} ({session['id']})"


def _standing(session: Fields) -> str:
    status, budget = session["status"], session["spec"]["stop"].get("max_responses")
    # That all the answers are in goes without saying, beside their count.
    if session["reason"] and (status, budget) != ("finished", session["responses"]):
        status += f": {session['reason']}"
    counts = session["responses"], session["round"], session["followers"]
    return f"{sentence(status)} {Wording(session['spec']).progress(*counts)}."


def as_text(session: Fields) -> str:
    """A few lines. Characters that could steer a terminal appear as escapes."""
    lines = [_title(session), _standing(session)]
    if found := advice(session):
        lines += [found.heading, *(f"  {one.label}: {one.text}" for one in found.figures)]
        lines += [f"  Caution: {caution}" for caution in found.cautions]
    plain = (line.replace("\xa0", " ") for line in lines)
    return "\n".join("".join(c if c.isprintable() else ascii(c)[1:-1] for c in p) for p in plain)


def as_html(session: Fields) -> str:
    """A table, in the notebook's own colours."""
    parts = [f"<p><strong>{_text(_title(session))}</strong><br>{_text(_standing(session))}</p>"]
    if found := advice(session):
        rows = "".join(
            f"<tr><th {_CELL}>{_text(one.label)}</th>"
            f"<td {_CELL}><strong>{_text(one.value)}</strong></td>"
            f"<td {_CELL}>{_text(one.note)}</td></tr>"
            for one in found.figures
        )
        parts.append(f"<p>{_text(found.heading)}</p><table>{rows}</table>")
        parts += [f"<p><strong>Caution:</strong> {_text(one)}</p>" for one in found.cautions]
    # MathJax would read what lies between two dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _text(text: str) -> str:
    return escape(text).replace("$", "<span>$</span>")
