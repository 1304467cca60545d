<mujoco model="vehicle">
  <option timestep="0.004" integrator="implicitfast" cone="elliptic" />
  <worldbody>
    <body name="vehicle" pos="0 0 0.098">
      <freejoint align="false" />
      <geom name="chassis" size="0.21 0.155 0.055" pos="0 0 0.02" type="box" rgba="0.2 0.22 0.26 1" mass="16.52" />
      <geom name="deck" size="0.2 0.155 0.015" pos="0 0 0.09" type="box" contype="0" conaffinity="0" rgba="0.97 0.72 0.08 1" mass="0" />
      <geom name="front_bumper" size="0.022 0.155 0.02" pos="0.232 0 0.03" type="box" contype="0" conaffinity="0" rgba="0.13 0.14 0.16 1" mass="0" />
      <geom name="rear_bumper" size="0.022 0.155 0.02" pos="-0.232 0 0.03" type="box" contype="0" conaffinity="0" rgba="0.13 0.14 0.16 1" mass="0" />
      <geom name="left_fender" size="0.254 0.03 0.003" pos="0 0.185 0.105" type="box" contype="0" conaffinity="0" rgba="0.97 0.72 0.08 1" mass="0" />
      <geom name="right_fender" size="0.254 0.03 0.003" pos="0 -0.185 0.105" type="box" contype="0" conaffinity="0" rgba="0.97 0.72 0.08 1" mass="0" />
      <geom name="lidar" size="0.035 0.025" pos="0 0 0.13" type="cylinder" contype="0" conaffinity="0" rgba="0.13 0.14 0.16 1" mass="0" />
      <geom name="headlight" size="0.012 0.09 0.008" pos="0.18 0 0.11" type="box" contype="0" conaffinity="0" rgba="0.95 0.97 1 1" mass="0" />
      <body name="front_left" pos="0.131 0.188 0">
        <joint name="front_left" armature="0.005" axis="0 1 0" />
        <geom name="front_left" size="0.098 0.02 0.098" type="ellipsoid" group="3" priority="1" solimp="0.05 0.85 0.008" mass="0.47" />
        <geom size="0.098 0.02 0.098" zaxis="0 1 0" type="cylinder" contype="0" conaffinity="0" priority="1" solimp="0.05 0.85 0.008" rgba="0.1 0.1 0.11 1" mass="0" />
        <geom size="0.075 0.0205 0.012" type="box" contype="0" conaffinity="0" rgba="0.82 0.84 0.88 1" mass="0" />
      </body>
      <body name="front_right" pos="0.131 -0.188 0">
        <joint name="front_right" armature="0.005" axis="0 1 0" />
        <geom name="front_right" size="0.098 0.02 0.098" type="ellipsoid" group="3" priority="1" solimp="0.05 0.85 0.008" mass="0.47" />
        <geom size="0.098 0.02 0.098" zaxis="0 1 0" type="cylinder" contype="0" conaffinity="0" priority="1" solimp="0.05 0.85 0.008" rgba="0.1 0.1 0.11 1" mass="0" />
        <geom size="0.075 0.0205 0.012" type="box" contype="0" conaffinity="0" rgba="0.82 0.84 0.88 1" mass="0" />
      </body>
      <body name="rear_left" pos="-0.131 0.188 0">
        <joint name="rear_left" armature="0.005" axis="0 1 0" />
        <geom name="rear_left" size="0.098 0.02 0.098" type="ellipsoid" group="3" priority="1" solimp="0.05 0.85 0.008" mass="0.47" />
        <geom size="0.098 0.02 0.098" zaxis="0 1 0" type="cylinder" contype="0" conaffinity="0" priority="1" solimp="0.05 0.85 0.008" rgba="0.1 0.1 0.11 1" mass="0" />
        <geom size="0.075 0.0205 0.012" type="box" contype="0" conaffinity="0" rgba="0.82 0.84 0.88 1" mass="0" />
      </body>
      <body name="rear_right" pos="-0.131 -0.188 0">
        <joint name="rear_right" armature="0.005" axis="0 1 0" />
        <geom name="rear_right" size="0.098 0.02 0.098" type="ellipsoid" group="3" priority="1" solimp="0.05 0.85 0.008" mass="0.47" />
        <geom size="0.098 0.02 0.098" zaxis="0 1 0" type="cylinder" contype="0" conaffinity="0" priority="1" solimp="0.05 0.85 0.008" rgba="0.1 0.1 0.11 1" mass="0" />
        <geom size="0.075 0.0205 0.012" type="box" contype="0" conaffinity="0" rgba="0.82 0.84 0.88 1" mass="0" />
      </body>
    </body>
    <geom name="floor" type="plane" size="0 0 1" contype="0" conaffinity="0" />
  </worldbody>
  <actuator>
    <velocity name="front_left" joint="front_left" ctrlrange="-28 28" forcerange="-6 6" kv="3" />
    <velocity name="front_right" joint="front_right" ctrlrange="-28 28" forcerange="-6 6" kv="3" />
    <velocity name="rear_left" joint="rear_left" ctrlrange="-28 28" forcerange="-6 6" kv="3" />
    <velocity name="rear_right" joint="rear_right" ctrlrange="-28 28" forcerange="-6 6" kv="3" />
  </actuator>
  <contact>
    <pair geom1="floor" geom2="chassis" condim="3" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.9 0.95 0.001 0.5 2" />
    <pair geom1="floor" geom2="front_left" condim="3" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.05 0.85 0.008 0.5 2" />
    <pair geom1="floor" geom2="front_right" condim="3" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.05 0.85 0.008 0.5 2" />
    <pair geom1="floor" geom2="rear_left" condim="3" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.05 0.85 0.008 0.5 2" />
    <pair geom1="floor" geom2="rear_right" condim="3" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.05 0.85 0.008 0.5 2" />
  </contact>
</mujoco>
