<mujoco model="vehicle">
  <option timestep="0.004" integrator="implicitfast" cone="elliptic" />
  <worldbody>
    <body name="vehicle" pos="0 0 0.05">
      <inertial pos="-0.04 0 0" quat="0 0.7071067811865489 0 0.7071067811865489" mass="2" diaginertia="0.0147 0.0087 0.0073" />
      <freejoint align="false" />
      <geom name="base_link collision 0" size="0.11 0.1 0.03" pos="-0.03 0 0.01" type="box" group="3" />
      <geom name="base_link visual 0" size="0.11 0.1 0.03" pos="-0.03 0 0.01" type="box" contype="0" conaffinity="0" group="1" rgba="0.12 0.5 0.85 1" density="0" />
      <body name="left_wheel" pos="0 0.12 0">
        <inertial pos="0 0 0" quat="0.707106781186548 0 0 0.707106781186548" mass="0.1" diaginertia="0.00012 7e-05 7e-05" />
        <joint name="left_wheel_joint" armature="0.0006000000000000002" axis="0 1 0" limited="false" />
        <geom name="left_wheel collision 0" size="0.05 0.01" quat="0.7071067811865476 0.7071067811865475 0 0" type="cylinder" group="3" />
        <geom name="left_wheel visual 0" size="0.05 0.01" quat="0.7071067811865476 0.7071067811865475 0 0" type="cylinder" contype="0" conaffinity="0" group="1" rgba="0.12 0.12 0.14 1" density="0" />
        <geom name="left_wheel collision 0 tread" size="0.05 0.05 0.01" quat="0.7071067811865476 0.7071067811865475 0 0" type="ellipsoid" contype="0" conaffinity="0" group="3" />
      </body>
      <body name="right_wheel" pos="0 -0.12 0">
        <inertial pos="0 0 0" quat="0.707106781186548 0 0 0.707106781186548" mass="0.1" diaginertia="0.00012 7e-05 7e-05" />
        <joint name="right_wheel_joint" armature="0.0006000000000000002" axis="0 1 0" limited="false" />
        <geom name="right_wheel collision 0" size="0.05 0.01" quat="0.7071067811865476 0.7071067811865475 0 0" type="cylinder" group="3" />
        <geom name="right_wheel visual 0" size="0.05 0.01" quat="0.7071067811865476 0.7071067811865475 0 0" type="cylinder" contype="0" conaffinity="0" group="1" rgba="0.12 0.12 0.14 1" density="0" />
        <geom name="right_wheel collision 0 tread" size="0.05 0.05 0.01" quat="0.7071067811865476 0.7071067811865475 0 0" type="ellipsoid" contype="0" conaffinity="0" group="3" />
      </body>
      <body name="caster" pos="-0.12 0 -0.035">
        <inertial pos="0 0 0" mass="0.05" diaginertia="5e-06 5e-06 5e-06" />
        <geom name="caster collision 0" size="0.015" group="3" />
        <geom name="caster visual 0" size="0.015" contype="0" conaffinity="0" group="1" rgba="0.12 0.12 0.14 1" density="0" />
      </body>
      <body name="lidar" pos="0 0 0.06">
        <inertial pos="0 0 0" quat="0.5000000000000007 0.5000000000000007 -0.5000000000000007 0.5000000000000007" mass="0.15" diaginertia="9e-05 7e-05 7e-05" />
        <geom name="lidar collision 0" size="0.035 0.02" type="cylinder" group="3" />
        <geom name="lidar visual 0" size="0.035 0.02" type="cylinder" contype="0" conaffinity="0" group="1" rgba="0.12 0.12 0.14 1" density="0" />
      </body>
    </body>
    <geom name="floor" type="plane" size="0 0 1" contype="0" conaffinity="0" />
  </worldbody>
  <contact>
    <exclude body1="left_wheel" body2="right_wheel" />
    <pair geom1="floor" geom2="base_link collision 0" condim="1" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.9 0.95 0.001 0.5 2" />
    <pair geom1="floor" geom2="left_wheel collision 0 tread" condim="3" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.9 0.95 0.001 0.5 2" />
    <pair geom1="floor" geom2="right_wheel collision 0 tread" condim="3" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.9 0.95 0.001 0.5 2" />
    <pair geom1="floor" geom2="caster collision 0" condim="1" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.9 0.95 0.001 0.5 2" />
    <pair geom1="floor" geom2="lidar collision 0" condim="1" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.9 0.95 0.001 0.5 2" />
  </contact>
  <actuator>
    <velocity name="left_wheel_joint (servo added to URDF)" joint="left_wheel_joint" ctrlrange="-30 30" forcerange="-1 1" kv="0.2700000000000001" />
    <velocity name="right_wheel_joint (servo added to URDF)" joint="right_wheel_joint" ctrlrange="-30 30" forcerange="-1 1" kv="0.2700000000000001" />
  </actuator>
</mujoco>
