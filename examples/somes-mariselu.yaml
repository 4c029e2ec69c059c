# Someş-Mărişelu, the second plant of Răsvan (2020): mpcgov stability examples/somes-mariselu.yaml
# He gives only the ratios of its time constants. The head, the flow and the rotor are assumed, and the
# values marked "ratio" then follow. They ask for 10 m/s and a wave speed of 398 m/s in the tunnel.
format: 1
plant:
  name: somes-mariselu
  waterway:
    - reservoir: {level_m: 470}
    - conduit:
        name: tunnel
        length_m: 2120           # ratio θ_a
        diameter_m: 2.754        # ratio θ_w1
        wave_speed_m_s: 398      # ratio δ_1
        friction: 0.012
    - surge_tank:
        name: surge tank
        area_m2: 27.17           # ratio θ_s
        throttle: {inflow_s2_m5: 0.01, outflow_s2_m5: 0.01}
    - conduit:
        name: penstock
        length_m: 60.3           # ratio θ_w2
        diameter_m: 3.736        # ratio γ_2
        wave_speed_m_s: 1138     # ratio δ_2
        friction: 0.012
    - turbine: {power_mw: 250, head_m: 470, flow_m3_s: 60, speed_rpm: 500}
    - tailwater: {level_m: 0}
  generator: {inertia_s: 4}
