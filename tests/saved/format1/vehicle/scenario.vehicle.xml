<mujoco model="multirotor">
  <asset />
  <worldbody>
    <body name="frame">
      <freejoint name="frame" />
      <inertial pos="0 0 0" mass="1.2" fullinertia="0.0038126018 0.0043550555 0.0072597737 0 -2.4852e-05 0" />
      <geom name="frame" type="sphere" size="0.2192" group="3" rgba="1 1 1 0.2" />
      <geom name="frame_part0" type="ellipsoid" size="0.075 0.045 0.028" pos="0.00024 0 0.0127083" quat="1 0 0 0" rgba="0.95 0.45 0.1 1" contype="0" conaffinity="0" />
      <geom name="frame_part1" type="box" size="0.045 0.022 0.014" pos="-0.00216 0 -0.0212917" quat="1 0 0 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="frame_part2" type="sphere" size="0.014 0 0" pos="0.07224 0 0.0047083" quat="1 0 0 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="frame_part3" type="capsule" size="0.009 0.0707107 0" pos="0.05024 0.05 0.0047083" quat="0.7071068 0.5 -0.5 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="frame_part4" type="capsule" size="0.009 0.0707107 0" pos="0.05024 -0.05 0.0047083" quat="0.7071068 -0.5 -0.5 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="frame_part5" type="capsule" size="0.009 0.0707107 0" pos="-0.04976 -0.05 0.0047083" quat="0.7071068 -0.5 0.5 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="frame_part6" type="capsule" size="0.009 0.0707107 0" pos="-0.04976 0.05 0.0047083" quat="0.7071068 0.5 0.5 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="frame_part7" type="capsule" size="0.004 0.034187 0" pos="0.06774 0.0675 -0.0277917" quat="0.9875865 0.1110696 -0.1110696 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="frame_part8" type="capsule" size="0.004 0.034187 0" pos="0.06774 -0.0675 -0.0277917" quat="0.9875865 -0.1110696 -0.1110696 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="frame_part9" type="capsule" size="0.004 0.034187 0" pos="-0.06726 -0.0675 -0.0277917" quat="0.9875865 -0.1110696 0.1110696 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="frame_part10" type="capsule" size="0.004 0.034187 0" pos="-0.06726 0.0675 -0.0277917" quat="0.9875865 0.1110696 0.1110696 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="frame_part11" type="cylinder" size="0.016 0.014 0" pos="0.10024 0.1 0.0147083" quat="1 0 0 0" rgba="0.7 0.72 0.76 1" contype="0" conaffinity="0" />
      <geom name="frame_part12" type="cylinder" size="0.016 0.014 0" pos="0.10024 -0.1 0.0147083" quat="1 0 0 0" rgba="0.7 0.72 0.76 1" contype="0" conaffinity="0" />
      <geom name="frame_part13" type="cylinder" size="0.016 0.014 0" pos="-0.09976 -0.1 0.0147083" quat="1 0 0 0" rgba="0.7 0.72 0.76 1" contype="0" conaffinity="0" />
      <geom name="frame_part14" type="cylinder" size="0.016 0.014 0" pos="-0.09976 0.1 0.0147083" quat="1 0 0 0" rgba="0.7 0.72 0.76 1" contype="0" conaffinity="0" />
      <geom name="frame_part15" type="cylinder" size="0.075 0.001 0" pos="0.10024 0.1 0.0327083" quat="1 0 0 0" rgba="0.85 0.9 0.95 0.45" contype="0" conaffinity="0" />
      <geom name="frame_part16" type="cylinder" size="0.075 0.001 0" pos="0.10024 -0.1 0.0327083" quat="1 0 0 0" rgba="0.85 0.9 0.95 0.45" contype="0" conaffinity="0" />
      <geom name="frame_part17" type="cylinder" size="0.075 0.001 0" pos="-0.09976 -0.1 0.0327083" quat="1 0 0 0" rgba="0.85 0.9 0.95 0.45" contype="0" conaffinity="0" />
      <geom name="frame_part18" type="cylinder" size="0.075 0.001 0" pos="-0.09976 0.1 0.0327083" quat="1 0 0 0" rgba="0.85 0.9 0.95 0.45" contype="0" conaffinity="0" />
      <geom name="frame_part19" type="ellipsoid" size="0.072 0.009 0.002" pos="0.10024 0.1 0.0327083" quat="0.9659258 0 0 -0.258819" rgba="0.1 0.1 0.12 1" contype="0" conaffinity="0" />
      <geom name="frame_part20" type="ellipsoid" size="0.072 0.009 0.002" pos="0.10024 -0.1 0.0327083" quat="0.9659258 0 0 0.258819" rgba="0.1 0.1 0.12 1" contype="0" conaffinity="0" />
      <geom name="frame_part21" type="ellipsoid" size="0.072 0.009 0.002" pos="-0.09976 -0.1 0.0327083" quat="0.9659258 0 0 -0.258819" rgba="0.1 0.1 0.12 1" contype="0" conaffinity="0" />
      <geom name="frame_part22" type="ellipsoid" size="0.072 0.009 0.002" pos="-0.09976 0.1 0.0327083" quat="0.9659258 0 0 0.258819" rgba="0.1 0.1 0.12 1" contype="0" conaffinity="0" />
      <site name="frame_rotor0" pos="0.10024 0.1 0.03270833" group="4" />
      <site name="frame_rotor1" pos="0.10024 -0.1 0.03270833" group="4" />
      <site name="frame_rotor2" pos="-0.09976 -0.1 0.03270833" group="4" />
      <site name="frame_rotor3" pos="-0.09976 0.1 0.03270833" group="4" />
    </body>
  </worldbody>
  <actuator>
    <motor name="frame_rotor0" site="frame_rotor0" gear="0 0 1 0 0 0.016" ctrlrange="0 9" />
    <motor name="frame_rotor1" site="frame_rotor1" gear="0 0 1 0 0 -0.016" ctrlrange="0 9" />
    <motor name="frame_rotor2" site="frame_rotor2" gear="0 0 1 0 0 0.016" ctrlrange="0 9" />
    <motor name="frame_rotor3" site="frame_rotor3" gear="0 0 1 0 0 -0.016" ctrlrange="0 9" />
  </actuator>
</mujoco>
