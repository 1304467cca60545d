<?xml version="1.0"?>
<!-- A two-wheeled cart with a ball caster. It weighs 2.4 kg with its lidar. -->
<robot name="cart" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="lidar" default="true"/>
  <xacro:property name="wheel_radius" value="0.05"/>
  <xacro:property name="track" value="0.24"/>

  <material name="blue"><color rgba="0.12 0.5 0.85 1"/></material>
  <material name="dark"><color rgba="0.12 0.12 0.14 1"/></material>

  <!-- A link that is drawn as the shape with which it collides. -->
  <xacro:macro name="solid" params="name color *origin *geometry *inertial">
    <link name="${name}">
      <visual><xacro:insert_block name="origin"/><xacro:insert_block name="geometry"/><material name="${color}"/></visual>
      <collision><xacro:insert_block name="origin"/><xacro:insert_block name="geometry"/></collision>
      <xacro:insert_block name="inertial"/>
    </link>
  </xacro:macro>

  <xacro:macro name="wheel" params="side y">
    <xacro:solid name="${side}_wheel" color="dark">
      <origin rpy="${pi / 2} 0 0"/>
      <geometry><cylinder radius="${wheel_radius}" length="0.02"/></geometry>
      <inertial><mass value="0.1"/><inertia ixx="7e-5" iyy="1.2e-4" izz="7e-5" ixy="0" ixz="0" iyz="0"/></inertial>
    </xacro:solid>
    <joint name="${side}_wheel_joint" type="continuous">
      <parent link="base_link"/>
      <child link="${side}_wheel"/>
      <origin xyz="0 ${y} 0"/>
      <axis xyz="0 1 0"/>
      <limit effort="1" velocity="30"/>
    </joint>
  </xacro:macro>

  <xacro:solid name="base_link" color="blue">
    <origin xyz="-0.03 0 0.01"/>
    <geometry><box size="0.22 0.2 0.06"/></geometry>
    <inertial>
      <origin xyz="-0.04 0 0"/>
      <mass value="2"/>
      <inertia ixx="0.0073" iyy="0.0087" izz="0.0147" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </xacro:solid>

  <xacro:wheel side="left" y="${track / 2}"/>
  <xacro:wheel side="right" y="${-track / 2}"/>

  <xacro:solid name="caster" color="dark">
    <origin/>
    <geometry><sphere radius="0.015"/></geometry>
    <inertial><mass value="0.05"/><inertia ixx="5e-6" iyy="5e-6" izz="5e-6" ixy="0" ixz="0" iyz="0"/></inertial>
  </xacro:solid>
  <joint name="caster_joint" type="fixed">
    <parent link="base_link"/>
    <child link="caster"/>
    <origin xyz="-0.12 0 ${0.015 - wheel_radius}"/>
  </joint>

  <xacro:if value="$(arg lidar)">
    <xacro:solid name="lidar" color="dark">
      <origin/>
      <geometry><cylinder radius="0.035" length="0.04"/></geometry>
      <inertial><mass value="0.15"/><inertia ixx="7e-5" iyy="7e-5" izz="9e-5" ixy="0" ixz="0" iyz="0"/></inertial>
    </xacro:solid>
    <joint name="lidar_joint" type="fixed">
      <parent link="base_link"/>
      <child link="lidar"/>
      <origin xyz="0 0 0.06"/>
    </joint>
  </xacro:if>
</robot>
