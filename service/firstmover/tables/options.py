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
    """`VARIABLE=HEADER`, once for each variable whose column has another name."""
    follower: Line | None = Field(default=None, examples=["customer"])
    """The header of the column that says who answered, or empty for none. By default it is a
    column named follower, participant, respondent, subject or the like."""
    decimal: DecimalMark | None = None
    """The decimal mark, for a table in which nothing settles what 1,500 or 1.500 means."""
    encoding: Line | None = Field(default=None, examples=["cp1251"])
    """The code page of a CSV file that is not Unicode, where the guess is wrong."""
    sheet: Line | None = Field(default=None, examples=["Sheet1"])
    """The worksheet's name, where several have the columns."""
