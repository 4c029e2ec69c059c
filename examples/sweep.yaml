# Does the ranking of the controllers hold on another plant, and with a wrong wave speed?
#     mpcgov sweep examples/sweep.yaml --out results/sweep
format: 1
plants: [medium-head, pelton]
# recordings: [grid-2023/, grid-2024/]   # without these, the frequency is synthetic
controllers: [low-pass, rate-limit, mpc]
vary:
  mismatch.wave_speed: [0.9, 1.0, 1.1]
set:
  input.duration_s: 300
cc: 0.9948                               # leave it out to run the controllers as configured
