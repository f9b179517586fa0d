"""What a user may say about a table that the table cannot say itself."""

from typing import Annotated, Literal

from pydantic import Field

from firstmover.game.fields import Input, Line

DecimalMark = Literal["point", "comma"]


class ImportOptions(Input):
    """How to read a table. An ordinary one needs none of these."""

    column: list[Annotated[str, Field(max_length=1_000)]] = Field(
        default=[], examples=[["price=Ticket price"]]
    )
    """`VARIABLE=HEADER`, once for each variable or choice whose column has another name."""
    follower: Line | None = Field(default=None, examples=["customer"])
    """The header of the column that says who answered, or empty for none. By default it is a
    column named follower, participant, respondent, subject or the like."""
    decimal: DecimalMark | None = None
    """The decimal mark, for a table in which nothing settles what 1,500 or 1.500 means."""
    encoding: Line | None = Field(default=None, examples=["cp1251"])
    """The code page of a CSV file that is not Unicode, where the guess is wrong."""
    sheet: Line | None = Field(default=None, examples=["Sheet1"])
    """The worksheet's name, where several have the columns."""
    incomplete: Literal["refuse", "skip", "keep"] | None = None
    """By default, a row that cannot be used refuses the whole table. `skip` leaves such rows out,
    and counts them in `skipped`. `keep` takes a missing y for "no answer at this x"."""
    size: Line | None = Field(default=None, examples=["visitors"])
    """The header of the column that says how many people or runs each row stands for, or empty
    for none. By default it is a column named size."""
    totals: bool | None = None
    """Each y is a total over the row's size, such as 37 buyers of 1,200, and not a mean."""
