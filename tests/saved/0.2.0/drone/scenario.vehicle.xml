<mujoco model="vehicle">
  <worldbody>
    <body name="vehicle" pos="0.00024 0 0.004708333333">
      <freejoint align="false" />
      <geom name="hull" size="0.075 0.045 0.028" pos="0 0 0.008" type="ellipsoid" rgba="0.95 0.45 0.1 1" mass="0.37" />
      <geom name="battery" size="0.045 0.022 0.014" pos="-0.0024 0 -0.026" type="box" rgba="0.16 0.17 0.2 1" mass="0.42" />
      <geom name="camera" size="0.014" pos="0.072 0 0" rgba="0.16 0.17 0.2 1" mass="0.01" />
      <geom name="arm_fl" size="0.009" fromto="0 0 0 0.1 0.1 0" type="capsule" rgba="0.16 0.17 0.2 1" mass="0.03" />
      <geom name="arm_fr" size="0.009" fromto="0 0 0 0.1 -0.1 0" type="capsule" rgba="0.16 0.17 0.2 1" mass="0.03" />
      <geom name="arm_rr" size="0.009" fromto="0 0 0 -0.1 -0.1 0" type="capsule" rgba="0.16 0.17 0.2 1" mass="0.03" />
      <geom name="arm_rl" size="0.009" fromto="0 0 0 -0.1 0.1 0" type="capsule" rgba="0.16 0.17 0.2 1" mass="0.03" />
      <geom name="leg_fl" size="0.004" fromto="0.06 0.06 0 0.075 0.075 -0.065" type="capsule" rgba="0.16 0.17 0.2 1" mass="0.005" />
      <geom name="leg_fr" size="0.004" fromto="0.06 -0.06 0 0.075 -0.075 -0.065" type="capsule" rgba="0.16 0.17 0.2 1" mass="0.005" />
      <geom name="leg_rr" size="0.004" fromto="-0.06 -0.06 0 -0.075 -0.075 -0.065" type="capsule" rgba="0.16 0.17 0.2 1" mass="0.005" />
      <geom name="leg_rl" size="0.004" fromto="-0.06 0.06 0 -0.075 0.075 -0.065" type="capsule" rgba="0.16 0.17 0.2 1" mass="0.005" />
      <geom name="motor_fl" size="0.016 0.014" pos="0.1 0.1 0.01" type="cylinder" rgba="0.7 0.72 0.76 1" mass="0.06" />
      <geom name="motor_fr" size="0.016 0.014" pos="0.1 -0.1 0.01" type="cylinder" rgba="0.7 0.72 0.76 1" mass="0.06" />
      <geom name="motor_rr" size="0.016 0.014" pos="-0.1 -0.1 0.01" type="cylinder" rgba="0.7 0.72 0.76 1" mass="0.06" />
      <geom name="motor_rl" size="0.016 0.014" pos="-0.1 0.1 0.01" type="cylinder" rgba="0.7 0.72 0.76 1" mass="0.06" />
      <geom name="disc_fl" size="0.075 0.001" pos="0.1 0.1 0.028" type="cylinder" rgba="0.85 0.9 0.95 0.45" mass="0.002" />
      <geom name="disc_fr" size="0.075 0.001" pos="0.1 -0.1 0.028" type="cylinder" rgba="0.85 0.9 0.95 0.45" mass="0.002" />
      <geom name="disc_rr" size="0.075 0.001" pos="-0.1 -0.1 0.028" type="cylinder" rgba="0.85 0.9 0.95 0.45" mass="0.002" />
      <geom name="disc_rl" size="0.075 0.001" pos="-0.1 0.1 0.028" type="cylinder" rgba="0.85 0.9 0.95 0.45" mass="0.002" />
      <geom name="blade_fl" size="0.072 0.009 0.002" pos="0.1 0.1 0.028" euler="0 0 -30" type="ellipsoid" rgba="0.1 0.1 0.12 1" mass="0.003" />
      <geom name="blade_fr" size="0.072 0.009 0.002" pos="0.1 -0.1 0.028" euler="0 0 30" type="ellipsoid" rgba="0.1 0.1 0.12 1" mass="0.003" />
      <geom name="blade_rr" size="0.072 0.009 0.002" pos="-0.1 -0.1 0.028" euler="0 0 -30" type="ellipsoid" rgba="0.1 0.1 0.12 1" mass="0.003" />
      <geom name="blade_rl" size="0.072 0.009 0.002" pos="-0.1 0.1 0.028" euler="0 0 30" type="ellipsoid" rgba="0.1 0.1 0.12 1" mass="0.003" />
      <site name="rotor_fl" pos="0.1 0.1 0.028" />
      <site name="rotor_fr" pos="0.1 -0.1 0.028" />
      <site name="rotor_rr" pos="-0.1 -0.1 0.028" />
      <site name="rotor_rl" pos="-0.1 0.1 0.028" />
    </body>
  </worldbody>
  <actuator>
    <motor name="rotor_fl" site="rotor_fl" ctrlrange="0 9" gear="0 0 1 0 0 0.016" />
    <motor name="rotor_fr" site="rotor_fr" ctrlrange="0 9" gear="0 0 1 0 0 -0.016" />
    <motor name="rotor_rr" site="rotor_rr" ctrlrange="0 9" gear="0 0 1 0 0 0.016" />
    <motor name="rotor_rl" site="rotor_rl" ctrlrange="0 9" gear="0 0 1 0 0 -0.016" />
  </actuator>
</mujoco>
