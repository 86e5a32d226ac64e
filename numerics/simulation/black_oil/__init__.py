"""A fully implicit simulator of water, oil and gas, with dissolved gas and vaporised oil. All in SI.

- A caller describes the rock and the fluids with `model`, `pvt` and `saturation_functions`, and the wells with
  `schedule` and `lift`. `equilibration` gives the state at rest, and `simulator` runs it through time.
- One Newton iteration goes through `cells` (properties), `wells` (connection rates), `assembly` (the equations on the
  graph of `jacobian`) and `cpr` (the linear solver). `newton` repeats that until a time step has converged.
- The kernels compute with `duals`, so each formula is written once and its derivatives come with it.
"""
