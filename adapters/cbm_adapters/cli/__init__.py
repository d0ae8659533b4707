"""The `cbm` command: it reads the arguments, calls the core, and prints the answer.

`main.py` lists every command. The commands are in three folders, by who uses them: `staff/`,
`installer/` and `engineer/`. The docstring of a command's function is its `--help`, and the first
sentence of that is its line in `cbm --help`.

The other modules are shared by the commands:

- `options.py` and `file_options.py` declare the common options.
- `posts.py` opens the post's database, for reading or for writing.
- `output.py`, `wide_table.py` and `assessment_text.py` print.

No command asks the running daemon for anything, so all work whether or not it runs. For example,
`cbm fail 12/7` takes this path:

1. `main.py` imports `staff/actions.py`, and `config_option` loads the configuration.
2. The core checks the request against a `scratch_post`, a copy of the post in memory. If the
   request looks mistaken, the command asks the user.
3. The core's `act` stores a failure event in the real database, within `store_for_writing`.
4. A running daemon finds the event there and assesses the array. If none runs, the command does
   that itself before it ends.

A command reports bad input by raising `CbmError`, which `main.py` prints without a traceback.
"""
