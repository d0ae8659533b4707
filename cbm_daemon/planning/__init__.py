"""The calculations behind `cbm plan`, for an engineer who plans a year of maintenance.

These models take the array to be new. They do not look at which units are down now, and they open
no orders. Equation numbers such as 6.10 are those of Kostanovskyi's thesis (2021).

A command first makes an `ArrayModel`, which joins an array's structure with the best known life of
each part type. It then passes the model to one of these modules, and prints the result.

| Module | Question |
|---|---|
| `interval` | How often should the array be serviced? |
| `spares` | How many spares will a cycle, a resupply period or the service life take? |
| `service_time` | How soon must failed units be restored, under continuous service? |
| `states` | What MTTF does each tolerance give, and at what cost in range and sidelobes? |
| `requirements` | How good must the parts be to give a required array MTTF? |
| `availability` | What is the availability, if part types work in different modes? |

Three others need no `ArrayModel`. `series` gives the reliability of a module from its components,
and `sidelobes` fits the sidelobe rise of an aperture. `readiness` does start from the units that
are down now, and says whether the radar can last so many days with no work.
"""
