<mujoco model="quadrotor">
  <!-- A 1.2 kg quadrotor in the X layout, 0.28 m between opposite motors, with thrust for three times its weight. -->
  <default>
    <motor ctrlrange="0 9"/>
    <default class="shell">
      <geom rgba="0.95 0.45 0.1 1"/>
    </default>
    <default class="carbon">
      <geom rgba="0.16 0.17 0.2 1"/>
      <default class="arm">
        <geom type="capsule" size="0.009" mass="0.03"/>
      </default>
      <default class="leg">
        <geom type="capsule" size="0.004" mass="0.005"/>
      </default>
    </default>
    <default class="motor">
      <geom type="cylinder" size="0.016 0.014" mass="0.06" rgba="0.7 0.72 0.76 1"/>
    </default>
    <default class="disc">
      <geom type="cylinder" size="0.075 0.001" mass="0.002" rgba="0.85 0.9 0.95 0.45"/>
    </default>
    <default class="blade">
      <geom type="ellipsoid" size="0.072 0.009 0.002" mass="0.003" rgba="0.1 0.1 0.12 1"/>
    </default>
  </default>

  <worldbody>
    <body name="quadrotor">
      <freejoint/>
      <geom name="hull" class="shell" type="ellipsoid" size="0.075 0.045 0.028" pos="0 0 0.008" mass="0.37"/>
      <geom name="battery" class="carbon" type="box" size="0.045 0.022 0.014" pos="-0.0024 0 -0.026" mass="0.42"/>
      <geom name="camera" class="carbon" type="sphere" size="0.014" pos="0.072 0 0" mass="0.01"/>

      <geom name="arm_fl" class="arm" fromto="0 0 0  0.1  0.1 0"/>
      <geom name="arm_fr" class="arm" fromto="0 0 0  0.1 -0.1 0"/>
      <geom name="arm_rr" class="arm" fromto="0 0 0 -0.1 -0.1 0"/>
      <geom name="arm_rl" class="arm" fromto="0 0 0 -0.1  0.1 0"/>

      <geom name="leg_fl" class="leg" fromto=" 0.06  0.06 0  0.075  0.075 -0.065"/>
      <geom name="leg_fr" class="leg" fromto=" 0.06 -0.06 0  0.075 -0.075 -0.065"/>
      <geom name="leg_rr" class="leg" fromto="-0.06 -0.06 0 -0.075 -0.075 -0.065"/>
      <geom name="leg_rl" class="leg" fromto="-0.06  0.06 0 -0.075  0.075 -0.065"/>

      <geom name="motor_fl" class="motor" pos=" 0.1  0.1 0.01"/>
      <geom name="motor_fr" class="motor" pos=" 0.1 -0.1 0.01"/>
      <geom name="motor_rr" class="motor" pos="-0.1 -0.1 0.01"/>
      <geom name="motor_rl" class="motor" pos="-0.1  0.1 0.01"/>

      <geom name="disc_fl" class="disc" pos=" 0.1  0.1 0.028"/>
      <geom name="disc_fr" class="disc" pos=" 0.1 -0.1 0.028"/>
      <geom name="disc_rr" class="disc" pos="-0.1 -0.1 0.028"/>
      <geom name="disc_rl" class="disc" pos="-0.1  0.1 0.028"/>

      <geom name="blade_fl" class="blade" pos=" 0.1  0.1 0.028" euler="0 0 -30"/>
      <geom name="blade_fr" class="blade" pos=" 0.1 -0.1 0.028" euler="0 0 30"/>
      <geom name="blade_rr" class="blade" pos="-0.1 -0.1 0.028" euler="0 0 -30"/>
      <geom name="blade_rl" class="blade" pos="-0.1  0.1 0.028" euler="0 0 30"/>

      <site name="rotor_fl" pos=" 0.1  0.1 0.028"/>
      <site name="rotor_fr" pos=" 0.1 -0.1 0.028"/>
      <site name="rotor_rr" pos="-0.1 -0.1 0.028"/>
      <site name="rotor_rl" pos="-0.1  0.1 0.028"/>
    </body>
  </worldbody>

  <!-- Neighbouring rotors spin opposite ways, which the sign of the yaw torque says. -->
  <actuator>
    <motor name="rotor_fl" site="rotor_fl" gear="0 0 1 0 0  0.016"/>
    <motor name="rotor_fr" site="rotor_fr" gear="0 0 1 0 0 -0.016"/>
    <motor name="rotor_rr" site="rotor_rr" gear="0 0 1 0 0  0.016"/>
    <motor name="rotor_rl" site="rotor_rl" gear="0 0 1 0 0 -0.016"/>
  </actuator>
</mujoco>
