<!-- A cart with a tray at 0.69 m. Both casters are 12 mm off the floor, so it rests tilted by about 5 degrees. -->
<robot name="rocking">
  <link name="base">
    <inertial>
      <origin xyz="-0.03 0 0.1"/><mass value="5"/><inertia ixx="0.05" iyy="0.05" izz="0.05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 0.02"/><geometry><box size="0.5 0.25 0.06"/></geometry></collision>
    <collision><origin xyz="0 0 0.6"/><geometry><box size="0.5 0.1 0.02"/></geometry></collision>
    <collision><origin xyz="-0.15 0 -0.048"/><geometry><sphere radius="0.02"/></geometry></collision>
    <collision><origin xyz="0.15 0 -0.048"/><geometry><sphere radius="0.02"/></geometry></collision>
  </link>
  <link name="left">
    <inertial><mass value="0.2"/><inertia ixx="0.001" iyy="0.001" izz="0.001" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin rpy="1.5708 0 0"/><geometry><cylinder radius="0.08" length="0.03"/></geometry></collision>
  </link>
  <joint name="left_wheel" type="continuous">
    <parent link="base"/><child link="left"/><origin xyz="0 0.16 0"/><axis xyz="0 1 0"/>
  </joint>
  <link name="right">
    <inertial><mass value="0.2"/><inertia ixx="0.001" iyy="0.001" izz="0.001" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin rpy="1.5708 0 0"/><geometry><cylinder radius="0.08" length="0.03"/></geometry></collision>
  </link>
  <joint name="right_wheel" type="continuous">
    <parent link="base"/><child link="right"/><origin xyz="0 -0.16 0"/><axis xyz="0 1 0"/>
  </joint>
</robot>
