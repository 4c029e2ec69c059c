# Level control through an imperfect sensor, while the river rises and falls:
#   mpcgov run examples/vesipa-sensor.yaml --out river
format: 1
plant: vesipa
input:
  inflow_steps: [{time_s: 30, change_m3_s: 2}, {time_s: 3600, change_m3_s: -2}]
sensors: {level_noise_m: 0.005, average_s: 2, delay_s: 1}
