"""The leader's text, made ready for a page."""

from collections.abc import Iterator, Mapping
from urllib.parse import unquote

import nh3
from markdown_it import MarkdownIt
from markdown_it.token import Token
from markupsafe import Markup, escape

from firstmover.game.study import Study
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
    url_schemes={"http", "https", "mailto", "tel", "data"},
    attribute_filter=lambda tag, name, value: None if name == "href" and _is_data(value) else value,
    set_tag_attribute_values={"a": {"target": "_blank"}},
)


def _is_data(address: str) -> bool:
    return address.lower().startswith("data:")


def _images(tokens: list[Token]) -> Iterator[Token]:
    return (child for token in tokens for child in token.children or [] if child.type == "image")


def _address(image: Token, pictures: Mapping[str, str]) -> str | None:
    """None for an image that a browser would not show."""
    given = str(image.attrs["src"])
    for name in (unquote(given), unquote(given).rpartition("/")[2]):
        if name in pictures and ":" not in given:
            return pictures[name]
    return given if given.lower().startswith(("https://", "data:", "/")) else None


def missing_images(study: Study) -> list[str]:
    """The images that the study's Markdown names, and that its page cannot show."""
    tokens = [
        t for text in (study.instructions, study.consent) for t in _MARKDOWN.parse(text or "")
    ]
    lost = (image for image in _images(tokens) if _address(image, study.images) is None)
    return [*dict.fromkeys(unquote(str(image.attrs["src"])) for image in lost)]


def markdown(
    source: str, top_level: int, pictures: Mapping[str, str] | None = None, table_label: str = ""
) -> Markup:
    """Safe HTML, whose headings start at `top_level` and skip no level."""
    tokens = _MARKDOWN.parse(source)
    enclosing: list[str] = []
    for token in tokens:
        if token.type == "heading_open":
            enclosing = [*(tag for tag in enclosing if tag < token.tag), token.tag]
        if token.type in ("heading_open", "heading_close"):
            token.tag = f"h{min(top_level + len(enclosing) - 1, 6)}"
    for image in _images(tokens):
        if address := _address(image, pictures or {}):
            image.attrs["src"] = address
        else:
            image.type = "text"  # Its description stands in for it.
    html = _CLEANER.clean(_MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {}))
    # A wide table scrolls sideways, by keyboard too. In text or an attribute, < is escaped.
    box = f'<div class="wide" role="group" aria-label="{escape(table_label)}" tabindex="0">'
    return Markup(html.replace("<table>", box + "<table>").replace("</table>", "</table></div>"))


def direction(language: str) -> str:
    primary, _, rest = language.lower().partition("-")
    script = rest.partition("-")[0]
    if len(script) == 4 and script.isalpha():
        return "rtl" if script in RIGHT_TO_LEFT_SCRIPTS else "ltr"
    return "rtl" if primary in RIGHT_TO_LEFT_LANGUAGES else "ltr"


def phrases(replacements: Mapping[str, str]) -> dict[str, list[str | Placeholder]]:
    """Each of the page's words, split at its placeholders."""
    words = {**WORDS, **replacements}
    # A study that was translated before this word existed stays in its language.
    if "progress_of" in replacements and "progress_exact" not in replacements:
        words["progress_exact"] = words["progress_of"]
    return {key: [*split_template(text)] for key, text in words.items()}
