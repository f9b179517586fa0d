"""The part of a spec that is about people: what they read, and how many take part."""

from pydantic import Field

from firstmover.game.fields import Count, Input, Line, Prose


class Study(Input):
    """What followers are shown, and the limits on who takes part."""

    title: Line | None = None
    """The heading of the follower's page. The session's name is never shown there."""
    instructions: Prose | None = None
    """Markdown, shown before the first question."""
    consent: Prose | None = None
    """Markdown that a person must agree to before being enrolled."""
    question: Prose | None = None
    """The leader's action in words, with `{name}` for each leader variable."""
    language: Line = "en"
    """The page's language tag."""
    words: dict[Line, Prose] = Field(default_factory=dict)
    """Replacements for the page's fixed words."""
    answers_per_follower: Count | None = None
    """A follower is done after this many answers."""
    max_followers: Count | None = None
    """No more than this many followers may join."""
    completion_code: Line | None = None
    """Revealed to a follower who is done."""
    completion_url: Prose | None = None
    """An http or https address, revealed to a follower who is done."""
