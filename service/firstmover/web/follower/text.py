"""The leader's text, made ready for a page."""

from collections.abc import Mapping, Sequence

import nh3
from markdown_it import MarkdownIt
from markupsafe import Markup

from firstmover.game.formula.tokens import canonical
from firstmover.game.study.templates import Placeholder, split_template
from firstmover.game.study.words import WORDS

RIGHT_TO_LEFT_SCRIPTS = {"adlm", "arab", "hebr", "nkoo", "rohg", "syrc", "thaa"}
RIGHT_TO_LEFT_LANGUAGES = {
    *("ar", "arc", "ary", "arz", "azb", "ckb", "dv", "fa", "he", "iw", "ks", "lrc", "mzn"),
    *("nqo", "pnb", "prs", "ps", "sd", "syr", "ug", "ur", "yi"),
}

_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable(["table", "strikethrough"])
# A link opens beside the study, so that following it does not lose the person's place.
_CLEANER = nh3.Cleaner(
    url_schemes={"http", "https", "mailto", "tel"},
    set_tag_attribute_values={"a": {"target": "_blank"}},
)


def markdown(source: str, top_level: int) -> Markup:
    """Safe HTML, whose headings start at `top_level` and skip no level."""
    tokens = _MARKDOWN.parse(source)
    enclosing: list[str] = []
    for token in tokens:
        if token.type == "heading_open":
            enclosing = [*(tag for tag in enclosing if tag < token.tag), token.tag]
        if token.type in ("heading_open", "heading_close"):
            token.tag = f"h{min(top_level + len(enclosing) - 1, 6)}"
    return Markup(_CLEANER.clean(_MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {})))


def direction(language: str) -> str:
    primary, _, rest = language.lower().partition("-")
    script = rest.partition("-")[0]
    if len(script) == 4 and script.isalpha():
        return "rtl" if script in RIGHT_TO_LEFT_SCRIPTS else "ltr"
    return "rtl" if primary in RIGHT_TO_LEFT_LANGUAGES else "ltr"


def question_parts(question: str, names: Sequence[str]) -> list[str | int]:
    """The question's text, with the position in x of each value that it shows."""
    positions = {canonical(name): position for position, name in enumerate(names)}
    return [
        positions.get(part.name, f"{{{part.name}}}") if isinstance(part, Placeholder) else part
        for part in split_template(question)
    ]


def phrases(replacements: Mapping[str, str]) -> dict[str, list[str | Placeholder]]:
    """Each of the page's words, split at its placeholders."""
    return {key: [*split_template(text)] for key, text in {**WORDS, **replacements}.items()}
