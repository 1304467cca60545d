<?xml version="1.0"?>
<!-- A 6 kg skid-steer. Its plough is a collision mesh on a link with no mass, and its tail is only a visual. -->
<robot name="skid">
  <link name="base_link">
    <collision><origin xyz="0 0 0.02"/><geometry><box size="0.32 0.26 0.08"/></geometry></collision>
    <visual><origin xyz="-0.2 0.05 0.05" rpy="0 0 0.4"/><geometry><box size="0.14 0.02 0.02"/></geometry></visual>
    <inertial><mass value="5"/><inertia ixx="0.03" iyy="0.045" izz="0.07" ixy="0.001" ixz="0" iyz="0"/></inertial>
  </link>

  <link name="plough">
    <collision><geometry><mesh filename="../meshes/plough.obj" scale="1 1.3 1"/></geometry></collision>
  </link>
  <joint name="plough_mount" type="fixed">
    <parent link="base_link"/><child link="plough"/><origin xyz="0.18 0 -0.02" rpy="0 0 0.2"/>
  </joint>

  <link name="front_left_wheel">
    <collision><origin rpy="1.5708 0 0"/><geometry><cylinder radius="0.07" length="0.04"/></geometry></collision>
    <inertial><mass value="0.25"/><inertia ixx="4e-4" iyy="6e-4" izz="4e-4" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="front_left" type="continuous">
    <parent link="base_link"/><child link="front_left_wheel"/><origin xyz="0.1 0.16 0"/><axis xyz="0 1 0"/>
    <limit effort="4" velocity="30"/><dynamics damping="0.01"/>
  </joint>
  <transmission name="front_left_gears"><joint name="front_left"/></transmission>
  <gazebo reference="front_left_wheel"><mu1>0.9</mu1><mu2>0.9</mu2></gazebo>

  <link name="front_right_wheel">
    <collision><origin rpy="1.5708 0 0"/><geometry><cylinder radius="0.07" length="0.04"/></geometry></collision>
    <inertial><mass value="0.25"/><inertia ixx="4e-4" iyy="6e-4" izz="4e-4" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="front_right" type="continuous">
    <parent link="base_link"/><child link="front_right_wheel"/><origin xyz="0.1 -0.16 0"/><axis xyz="0 1 0"/>
    <limit effort="4" velocity="30"/><dynamics damping="0.01"/>
  </joint>
  <transmission name="front_right_gears"><joint name="front_right"/></transmission>
  <gazebo reference="front_right_wheel"><mu1>0.9</mu1><mu2>0.9</mu2></gazebo>

  <link name="rear_left_wheel">
    <collision><origin rpy="1.5708 0 0"/><geometry><cylinder radius="0.07" length="0.04"/></geometry></collision>
    <inertial><mass value="0.25"/><inertia ixx="4e-4" iyy="6e-4" izz="4e-4" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="rear_left" type="continuous">
    <parent link="base_link"/><child link="rear_left_wheel"/><origin xyz="-0.1 0.16 0"/><axis xyz="0 1 0"/>
    <limit effort="4" velocity="30"/><dynamics damping="0.01"/>
  </joint>
  <transmission name="rear_left_gears"><joint name="rear_left"/></transmission>
  <gazebo reference="rear_left_wheel"><mu1>0.9</mu1><mu2>0.9</mu2></gazebo>

  <link name="rear_right_wheel">
    <collision><origin rpy="1.5708 0 0"/><geometry><cylinder radius="0.07" length="0.04"/></geometry></collision>
    <inertial><mass value="0.25"/><inertia ixx="4e-4" iyy="6e-4" izz="4e-4" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="rear_right" type="continuous">
    <parent link="base_link"/><child link="rear_right_wheel"/><origin xyz="-0.1 -0.16 0"/><axis xyz="0 1 0"/>
    <limit effort="4" velocity="30"/><dynamics damping="0.01"/>
  </joint>
  <transmission name="rear_right_gears"><joint name="rear_right"/></transmission>
  <gazebo reference="rear_right_wheel"><mu1>0.9</mu1><mu2>0.9</mu2></gazebo>
</robot>
