"""The common problems, each as a few questions in the user's words and the spec that they give."""

from firstmover.web.dashboard.creating.questions import (
    Answers,
    Document,
    Group,
    Question,
    Recipe,
    literal,
    names_for,
)
from firstmover.web.dashboard.wording import listed

MOST_PLANS = 5
MOST_OTHER_FACTS = 8
WEEKDAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"]

CURRENCY = Question("currency", "Currency", default="€")
COST = Question(
    "cost", "What one costs you", "number", "With 0, it maximises revenue.", example="4"
)


def _range(noun: str, examples: tuple[str, str, str], prefix: str = "") -> list[Question]:
    labels = {"start": f"{noun} now", "lower": "Lowest to try", "upper": "Highest to try"}
    return [
        Question(prefix + name, label, "number", example=example)
        for (name, label), example in zip(labels.items(), examples, strict=True)
    ]


def _crowd(people: int) -> Group:
    questions = [
        Question("people", "How many people", "number", default=str(people)),
        Question("each", "Questions for each", "number", default="5"),
    ]
    return Group("Whom you will ask", questions, "You get a link to send them, and can add more.")


def _study(answers: Answers, title: str, question: str) -> Document:
    each = answers.whole("each", 1_000)
    return {
        "stop": {"max_responses": answers.whole("people", 100_000) * each},
        "study": {"title": title, "question": question, "answers_per_follower": each},
    }


def _price(answers: Answers) -> Document:
    product, several = answers.text("product"), answers.given("answer") == "count"
    name, kind = ("bought", "count") if several else ("buys", "yes_no")
    asked = "How many would you buy?" if several else "Would you buy it?"
    return {
        "name": f"Price of {product}",
        "leader": [{"name": "price", "label": "Price", **answers.money()}],
        "follower": [{"name": name, "label": asked, "type": kind}],
        "maximize": f"(price - unit_cost) * {name}",
        "constants": {"unit_cost": answers.number("cost")},
        "cost_label": "profit per person",
        "cost_unit": answers.text("currency"),
        **_study(answers, product, f"{literal(product)}: the price is {{price}}."),
    }


def _plans(answers: Answers) -> Document:
    parts = ("name", "cost", "start", "lower", "upper")
    rows = [
        row
        for row in (f"plan{k}." for k in range(1, MOST_PLANS + 1))
        if row in ("plan1.", "plan2.") or any(answers.given(row + part) for part in parts)
    ]
    labels = [answers.text(f"{row}name") for row in rows]
    for place, label in enumerate(labels):
        if label and label in labels[:place]:
            answers.faults[f"{rows[place]}name"] = "is the name of another plan; choose another"
    plans = list(zip(rows, labels, names_for(labels), strict=True))
    offers = listed([f"{literal(label)} costs {{price_{name}}}" for _, label, name in plans])
    product = answers.text("product")
    return {
        "name": f"Plans for {product}",
        "leader": [
            {"name": f"price_{name}", "label": f"{label} price", **answers.money(row)}
            for row, label, name in plans
        ],
        "follower": [
            {"name": f"takes_{name}", "label": label, "type": "yes_no", "choice": "plan"}
            for _, label, name in plans
        ],
        "maximize": " + ".join(f"(price_{n} - cost_{n}) * takes_{n}" for _, _, n in plans),
        "constants": {f"cost_{name}": answers.number(f"{row}cost") for row, _, name in plans},
        "cost_label": "profit per person",
        "cost_unit": answers.text("currency"),
        **_study(answers, product, f"{offers}. Which would you take?"),
    }


def _wage(answers: Answers) -> Document:
    task, terms = answers.text("task"), answers.given("terms")
    if terms == "accept":
        follower: Document = {"name": "accepts", "label": "Would you do it?", "type": "yes_no"}
        formula, offer = "(worth - pay) * accepts", "you are offered {pay}"
    else:
        follower = {"name": "units", "label": "How many would you do?", "type": "count"}
        follower |= {"upper": answers.whole("most", 10**6)} if answers.given("most") else {}
        formula, offer = "(worth - pay) * units", "you get {pay} for each one"
        if terms == "flat":
            formula, offer = "worth * units - pay", "you get {pay}, however many you do"
    return {
        "name": f"Pay for {task}",
        "leader": [{"name": "pay", "label": "Pay", **answers.money()}],
        "follower": [follower],
        "maximize": formula,
        "constants": {"worth": answers.positive("worth")},
        "cost_label": "net value per person",
        "cost_unit": answers.text("currency"),
        **_study(answers, task, f"{literal(task)}: {offer}."),
    }


def _daily(answers: Answers) -> Document:
    unit, context = answers.text("currency"), list[Document]()
    if answers.given("weekday"):
        context.append({"name": "weekday", "label": "Weekday", "categories": WEEKDAYS})
    if answers.given("temperature"):
        context.append({"name": "temperature", "label": "Temperature"})
    if varies := answers.given("varies"):
        context.append({"name": "unit_cost", "label": "Unit cost", "unit": unit, "lower": 0})
    others = [part.strip() for part in answers.given("others").split(",") if part.strip()]
    if others and answers.text("others") and len(others) > MOST_OTHER_FACTS:
        answers.faults["others"] = f"has too many; the limit is {MOST_OTHER_FACTS}"
    taken = ["price", "sold", "unit_cost", *(variable["name"] for variable in context)]
    named = zip(names_for(others, taken), others, strict=True)
    context += [{"name": name, "label": label} for name, label in named]
    amount = {"lower": 0} if answers.given("answer") == "amount" else {"type": "count"}
    return {
        "name": f"Daily price of {answers.text('product')}",
        "leader": [{"name": "price", "label": "Price", **answers.money()}],
        "follower": [{"name": "sold", "label": "Sold", **amount}],
        **({"context": context} if context else {}),
        "maximize": "(price - unit_cost) * sold",
        **({} if varies else {"constants": {"unit_cost": answers.number("cost")}}),
        "cost_label": "daily profit",
        "cost_unit": unit,
        "goal": "earn",
        **({"max_loss": answers.positive("max_loss")} if answers.given("max_loss") else {}),
        "drift": bool(answers.given("drift")),
    }


def _plan_group(number: int) -> Group:
    row, first = f"plan{number}.", number == 1
    questions = [
        Question(f"{row}name", "Name", example="Basic" if first else ""),
        Question(f"{row}cost", "What it costs you", "number", example="2" if first else ""),
        *_range("Price", ("5", "3", "14") if first else ("", "", ""), row),
    ]
    return Group(f"Plan {number}" + (", if any" if number > 2 else ""), questions)


def _product(example: str) -> Question:
    return Question("product", "What you sell", example=example)


_BUYING = {"yes_no": "Whether they would buy", "count": "How many they would buy"}
_SELLING = {"count": "Whole items", "amount": "An amount, such as kilos"}
_TERMS = {
    "accept": "Once, if they accept the task",
    "piece": "For each one that they do",
    "flat": "A flat sum, however many they do",
}
_WORTH = "The task done, or each one where they do several."
_LOSS = "In all, against keeping today's price. Empty for no limit."

RECIPES = {
    "price": Recipe(
        "Find the best price",
        "Ask people whether they would buy at different prices.",
        [
            Group("The product", [_product("Umbrella"), CURRENCY, COST]),
            Group("The price", _range("Price", ("8", "4", "24"))),
            Group("The question", [Question("answer", "People tell you", options=_BUYING)]),
            _crowd(60),
        ],
        _price,
    ),
    "plans": Recipe(
        "Price several plans",
        "Each person takes one plan or none, so a cheap plan can draw them from a dear one.",
        [
            Group("The product", [_product("Music subscription"), CURRENCY]),
            *map(_plan_group, range(1, MOST_PLANS + 1)),
            _crowd(180),
        ],
        _plans,
    ),
    "wage": Recipe(
        "Set a wage or reward",
        "Ask people what they would do for different pay.",
        [
            Group(
                "The work",
                [
                    Question("task", "The task", example="A delivery"),
                    CURRENCY,
                    Question("worth", "What it is worth to you", "number", _WORTH, example="15"),
                ],
            ),
            Group("The pay", _range("Pay", ("6", "2", "14"))),
            Group(
                "The terms",
                [
                    Question("terms", "You pay", options=_TERMS),
                    Question("most", "The most that one can do", "number", "If there is a limit."),
                ],
            ),
            _crowd(60),
        ],
        _wage,
    ),
    "daily": Recipe(
        "Set a daily price from sales",
        "Each day you get a price, and enter what was sold. It earns while it learns.",
        [
            Group(
                "The product",
                [
                    _product("Ice cream"),
                    CURRENCY,
                    COST,
                    Question("answer", "Sold as", options=_SELLING),
                    Question("varies", "My cost changes, so ask me for it each day", "flag"),
                ],
            ),
            Group(
                "The price",
                [
                    *_range("Price", ("8", "6", "12")),
                    Question("max_loss", "The most you will risk", "number", _LOSS),
                ],
                "Customers will really see these prices.",
            ),
            Group(
                "What else moves sales",
                [
                    Question("weekday", "The day of the week", "flag", default="on"),
                    Question("temperature", "The temperature", "flag"),
                    Question("drift", "Seasons, or other change over time", "flag", default="on"),
                    Question(
                        "others",
                        "Other numbers that you know each morning",
                        hint="With commas between them.",
                        example="Rival's price, Bookings",
                    ),
                ],
            ),
        ],
        _daily,
    ),
}
