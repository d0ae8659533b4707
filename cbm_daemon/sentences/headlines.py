"""The titles of an array's states, and the sentences in which previews foretell them."""

ENGLISH = {
    "title_operate": "Operate",
    "title_plan": "Plan the work",
    "title_replace": "Replace units",
    "title_failed": "Array failed",
    "title_risk": "High risk",
    "title_question": "An answer is needed",
    "title_no_data": "No data yet",
    "title_unknown": "State unknown",
    "will_say": "The page will then say: {what}.",
    "will_say_of": "For {array}, the page will then say: {what}.",
    "bad_horizon": "The hours to look ahead must be more than 0.",
}
