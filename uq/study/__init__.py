"""Private: study file -> validated plan -> results, and the same steps from Python."""
