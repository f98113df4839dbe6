"""What reading ht and fluids has settled: which functions a study may call, and where a docstring misleads."""

from __future__ import annotations

# The only modules that a study reaches. Those left out read files, the clock or the network, as for the weather.
MODULES = {
    "ht": """air_cooler boiling_flow boiling_nucleic boiling_plate condensation conduction conv_external
        conv_free_enclosed conv_free_immersed conv_internal conv_jacket conv_packed_bed conv_plate conv_supercritical
        conv_tube_bank conv_two_phase core hx insulation radiation""",
    "fluids": """compressible control_valve core drag filters fittings flow_meter friction geometry mixing open_flow
        packed_bed packed_tower particle_size_distribution piping pump safety_valve saltation separator two_phase
        two_phase_voidage""",
}

WITHHELD = {
    name: cause
    for cause, names in {
        "it reads a file": "Ntubes Ntubes_Phadkeb DBundle_for_Ntubes_Phadkeb size_bundle_from_tubecount",
        "it guesses a material from its name": "k_material rho_material Cp_material material_roughness",
        "its result is not one number": "h_two_phase_methods",
        "the dimension of its result varies": "pdf_lognormal_basis_integral pdf_Gates_Gaudin_Schuhman_basis_integral",
        "uq converts units itself": "C2K",
        "its result counts revolutions": "specific_speed speed_synchronous",
    }.items()
    for name in names.split()
}

# With one of these, a function returns more than one number, or changes its units.
WITHHELD_ARGUMENTS = ("full_output", "distance", "SI")

# These solve for whichever argument is left out. So that the result has one dimension, it is always this one.
SOLVED_FOR = {
    "differential_pressure_meter_solver": "m",
    "isothermal_gas": "m",
    "isentropic_work_compression": "W",
    **dict.fromkeys(["IGT", "Fritzsche", "Muller", "Oliphant", "Weymouth"], "Q"),
    **dict.fromkeys(["Panhandle_A", "Panhandle_B", "Spitzglass_high", "Spitzglass_low"], "Q"),
}

SPELLINGS = {"-": "", "degrees": "deg", "revolutions/second": "rev/s", "revolutions/s": "rev/s"}

RESULT = "result"
# Units that a docstring omits or has wrong, by "function.argument", or by "argument" for every function.
UNITS = {
    **dict.fromkeys(["Te", "dT", f"LMTD.{RESULT}"], "delta_degC"),
    **dict.fromkeys(["Re", "Re_c", "E", "An", "PF", "load", "sphericity", "C_specified"], ""),
    **dict.fromkeys(["sideA_f", "sideA_k", "sideB_f", "sideB_k", "Darby3K.Kd"], ""),
    **dict.fromkeys(["Dean.D", "Dean.Di"], "m"),
    "angle": "deg",
    "Tsat": "K",
    "A_channel_flow": "m^2",
    "isobaric_expansion": "1/K",
    "Stein_Schmidt.m": "kg/s",
    "fin_efficiency_Kern_Kraus.h": "W/m^2/K",
    f"h_nucleic.{RESULT}": "W/m^2/K",
    f"refractory_VDI_Cp.{RESULT}": "J/kg/K",
    "R_to_k.R": "K/W",
    f"blackbody_spectral_radiance.{RESULT}": "W/m^3",
    f"dP_Reader_Harris_Gallagher_wet_venturi_tube.{RESULT}": "Pa",
    f"pdf_lognormal.{RESULT}": "1/m",
    f"pdf_Gates_Gaudin_Schuhman.{RESULT}": "1/m",
    f"SA_from_h.{RESULT}": "m^2",
}
TYPES = {"subtype": "str", "Ntubes_Perrys.Do": "float"}
