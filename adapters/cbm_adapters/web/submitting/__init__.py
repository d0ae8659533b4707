"""Turns a form that a person has sent into a staff action.

Every form carries what it showed: who was signed in, and the units that each button names. A
button acts on exactly those units. If the name or the units have changed since the page was
drawn, nothing is recorded, and the answer says what has changed.

    form.py      the fields as they were sent
    shown.py     compares what the form showed with what the page would show now
    plans.py     the plan that "Save the chosen plan" means
    fields.py    the staff action that each button stands for
    preview.py   lists the units and the consequences before anything is recorded
"""
