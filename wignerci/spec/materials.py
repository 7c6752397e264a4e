"""The materials that a spec may name. docs/devices.md gives the sources."""

# The effective mass, the static permittivity and the g-factor of conduction electrons.
MATERIALS = {
    "GaAs": {"mass": 0.067, "permittivity": 12.4, "g_factor": -0.44},
    "InAs": {"mass": 0.023, "permittivity": 15.15, "g_factor": -14.9},
    "InP": {"mass": 0.08, "permittivity": 12.5, "g_factor": 1.26},
    "InSb": {"mass": 0.014, "permittivity": 16.8, "g_factor": -51.6},
    "Si": {"mass": 0.19, "permittivity": 11.7, "g_factor": 2.0},
}
