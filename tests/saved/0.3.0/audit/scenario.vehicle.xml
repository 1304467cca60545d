<mujoco model="vehicle">
  <option timestep="0.004" integrator="implicitfast" cone="elliptic" />
  <worldbody>
    <body name="vehicle" pos="0 0 0.035">
      <freejoint align="false" />
      <geom name="chassis" size="0.07 0.07 0.018" pos="-0.02 0 0.003" type="box" rgba="0.12 0.5 0.85 1" mass="1.11" />
      <geom name="deck" size="0.055 0.06 0.006" pos="-0.02 0 0.027" type="box" contype="0" conaffinity="0" rgba="0.13 0.14 0.16 1" mass="0" />
      <geom name="lidar" size="0.025 0.012" pos="0 0 0.045" type="cylinder" contype="0" conaffinity="0" rgba="0.3 0.32 0.36 1" mass="0" />
      <geom name="headlight" size="0.004 0.04 0.003" pos="0.044 0 0.023" type="box" contype="0" conaffinity="0" rgba="0.95 0.97 1 1" mass="0" />
      <geom name="caster" size="0.012" pos="-0.075 0 -0.023" condim="1" priority="1" rgba="0.8 0.8 0.85 1" mass="0.01" />
      <body name="left" pos="0 0.0815 0">
        <joint name="left" armature="0.0001" axis="0 1 0" />
        <geom name="left" size="0.035 0.008 0.035" type="ellipsoid" group="3" mass="0.04" />
        <geom size="0.035 0.008 0.035" zaxis="0 1 0" type="cylinder" contype="0" conaffinity="0" rgba="0.1 0.1 0.11 1" mass="0" />
        <geom size="0.028 0.0085 0.005" type="box" contype="0" conaffinity="0" rgba="0.82 0.84 0.88 1" mass="0" />
      </body>
      <body name="right" pos="0 -0.0815 0">
        <joint name="right" armature="0.0001" axis="0 1 0" />
        <geom name="right" size="0.035 0.008 0.035" type="ellipsoid" group="3" mass="0.04" />
        <geom size="0.035 0.008 0.035" zaxis="0 1 0" type="cylinder" contype="0" conaffinity="0" rgba="0.1 0.1 0.11 1" mass="0" />
        <geom size="0.028 0.0085 0.005" type="box" contype="0" conaffinity="0" rgba="0.82 0.84 0.88 1" mass="0" />
      </body>
    </body>
    <geom name="floor" type="plane" size="0 0 1" contype="0" conaffinity="0" />
  </worldbody>
  <actuator>
    <velocity name="left" joint="left" ctrlrange="-38 38" forcerange="-0.15 0.15" kv="0.04" />
    <velocity name="right" joint="right" ctrlrange="-38 38" forcerange="-0.15 0.15" kv="0.04" />
  </actuator>
  <contact>
    <pair geom1="floor" geom2="chassis" condim="3" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.9 0.95 0.001 0.5 2" />
    <pair geom1="floor" geom2="caster" condim="1" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.9 0.95 0.001 0.5 2" />
    <pair geom1="floor" geom2="left" condim="3" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.9 0.95 0.001 0.5 2" />
    <pair geom1="floor" geom2="right" condim="3" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.9 0.95 0.001 0.5 2" />
  </contact>
</mujoco>
