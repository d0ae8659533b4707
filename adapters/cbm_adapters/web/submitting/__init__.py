"""Turns a form that a person has sent into a staff action.

The array may change between the moment that a page is drawn and the press of a button. So every
form carries what it showed: who was signed in, and the units behind each button. A button acts on
exactly those units. If the name or the units have changed, nothing is recorded, and the answer says
what has changed.

For example, someone presses "Record all as replaced", and `web/forms.py` takes these steps:

1. `form.py` reads the fields into a `Form`.
2. `fields.selection_of` finds the button's units, a `Selection`. `shown.py` checks that the page
   would still show the same ones.
3. `fields.action_fields` builds the action, as a program would send it to the API.
4. `preview.py` answers with the units and the consequences. The person confirms, the form is
   sent again, and this time the action is stored.

`plans.py` handles the buttons that save a plan, and `windows.py` those of the calendar.
"""
