<mujoco model="scenario">
  <compiler angle="degree" boundinertia="1e-12" />
  <!-- The scene has motors, and neither a controller nor drag: set ctrl. Only mjnav simulates its lidar. Only mjnav simulates its "wheel_speeds" drive. Under plain mj_step the scene drops hardware's rate, position_bias, position_drift, heading_bias_deg, heading_noise_deg; mjnav keeps them. Under plain mj_step the scene has no guard or robots.payload or robots.vehicle.effectiveness, which only mjnav simulates.
       mjnav ignores this timestep and integrator, and goes by the simulation keys below. -->
  <option timestep="0.004" integrator="implicitfast" cone="elliptic" gravity="0 0 -9.81">
    <flag contact="enable" autoreset="disable" />
  </option>
  <default>
    <geom condim="1" solref="0.02 0.2" />
    <default class="robot">
      <geom type="sphere" rgba="0.95 0.45 0.1 1" />
    </default>
    <default class="obstacle">
      <geom type="sphere" rgba="0.45 0.53 0.65 1" />
    </default>
    <default class="wall">
      <geom type="box" rgba="0.45 0.53 0.65 1" />
    </default>
    <default class="wedge">
      <geom type="mesh" group="3" />
    </default>
    <default class="decoration">
      <geom contype="0" conaffinity="0" mass="0" group="2" />
    </default>
    <default class="goal">
      <site rgba="0.1 0.7 0.35 0.6" />
    </default>
    <default class="vehicle">
      <geom condim="3" solref="0.02 1" />
    </default>
  </default>
  <visual>
    <headlight ambient="0.4 0.4 0.4" diffuse="0.5 0.5 0.5" />
    <global offwidth="1920" offheight="1080" />
  </visual>
  <worldbody>
    <site name="workspace" pos="0 0 0" size="25" group="4" rgba="0.5 0.6 0.7 0.1" />
    <site name="goal0" class="goal" pos="3 0 0" size="0.15" />
    <body name="robot0" pos="0 0 0.05" childclass="vehicle">
      <inertial pos="-0.04 0 0" quat="0 0.7071067811865489 0 0.7071067811865489" mass="2" diaginertia="0.0147 0.0087 0.0073" />
      <freejoint align="false" />
      <geom name="robot0/base_link collision 0" size="0.11 0.1 0.03" pos="-0.03 0 0.01" type="box" group="3" />
      <geom name="robot0/base_link visual 0" size="0.11 0.1 0.03" pos="-0.03 0 0.01" type="box" contype="0" conaffinity="0" group="1" rgba="0.12 0.5 0.85 1" density="0" />
      <body name="robot0/left_wheel" pos="0 0.12 0">
        <inertial pos="0 0 0" quat="0.707106781186548 0 0 0.707106781186548" mass="0.1" diaginertia="0.00012 7e-05 7e-05" />
        <joint name="robot0/left_wheel_joint" armature="0.0006000000000000002" axis="0 1 0" limited="false" />
        <geom name="robot0/left_wheel collision 0" size="0.05 0.01" quat="0.7071067811865476 0.7071067811865475 0 0" type="cylinder" group="3" />
        <geom name="robot0/left_wheel visual 0" size="0.05 0.01" quat="0.7071067811865476 0.7071067811865475 0 0" type="cylinder" contype="0" conaffinity="0" group="1" rgba="0.12 0.12 0.14 1" density="0" />
        <geom name="robot0/left_wheel collision 0 tread" size="0.05 0.05 0.01" quat="0.7071067811865476 0.7071067811865475 0 0" type="ellipsoid" contype="0" conaffinity="0" group="3" />
      </body>
      <body name="robot0/right_wheel" pos="0 -0.12 0">
        <inertial pos="0 0 0" quat="0.707106781186548 0 0 0.707106781186548" mass="0.1" diaginertia="0.00012 7e-05 7e-05" />
        <joint name="robot0/right_wheel_joint" armature="0.0006000000000000002" axis="0 1 0" limited="false" />
        <geom name="robot0/right_wheel collision 0" size="0.05 0.01" quat="0.7071067811865476 0.7071067811865475 0 0" type="cylinder" group="3" />
        <geom name="robot0/right_wheel visual 0" size="0.05 0.01" quat="0.7071067811865476 0.7071067811865475 0 0" type="cylinder" contype="0" conaffinity="0" group="1" rgba="0.12 0.12 0.14 1" density="0" />
        <geom name="robot0/right_wheel collision 0 tread" size="0.05 0.05 0.01" quat="0.7071067811865476 0.7071067811865475 0 0" type="ellipsoid" contype="0" conaffinity="0" group="3" />
      </body>
      <body name="robot0/caster" pos="-0.12 0 -0.035">
        <inertial pos="0 0 0" mass="0.05" diaginertia="5e-06 5e-06 5e-06" />
        <geom name="robot0/caster collision 0" size="0.015" group="3" />
        <geom name="robot0/caster visual 0" size="0.015" contype="0" conaffinity="0" group="1" rgba="0.12 0.12 0.14 1" density="0" />
      </body>
      <body name="robot0/lidar" pos="0 0 0.06">
        <inertial pos="0 0 0" quat="0.5000000000000007 0.5000000000000007 -0.5000000000000007 0.5000000000000007" mass="0.15" diaginertia="9e-05 7e-05 7e-05" />
        <geom name="robot0/lidar collision 0" size="0.035 0.02" type="cylinder" group="3" />
        <geom name="robot0/lidar visual 0" size="0.035 0.02" type="cylinder" contype="0" conaffinity="0" group="1" rgba="0.12 0.12 0.14 1" density="0" />
      </body>
      <site name="robot0" pos="0 0 0" group="4" />
    </body>
    <geom name="floor" type="plane" size="0 0 1" contype="0" conaffinity="0" rgba="0.9 0.9 0.9 1" />
    <!-- Obstacles. The law sees every geom that can collide: move, resize or add them freely. -->
    <geom name="obstacle0" class="obstacle" pos="1.5 0.4 0" size="0.3" />
    <!-- Scenery. -->
    <light name="sun" type="directional" dir="0.3 0.4 -1" diffuse="0.4 0.4 0.4" castshadow="false" />
    <camera name="overview" pos="0 -40 53.25" xyaxes="1 0 0 0 0.8 0.6" />
  </worldbody>
  <actuator>
    <velocity name="robot0/left_wheel_joint (servo added to URDF)" joint="robot0/left_wheel_joint" ctrlrange="-30 30" forcerange="-1 1" kv="0.2700000000000001" />
    <velocity name="robot0/right_wheel_joint (servo added to URDF)" joint="robot0/right_wheel_joint" ctrlrange="-30 30" forcerange="-1 1" kv="0.2700000000000001" />
  </actuator>
  <contact>
    <exclude body1="robot0/left_wheel" body2="robot0/right_wheel" />
    <pair geom1="floor" geom2="robot0/base_link collision 0" condim="1" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.9 0.95 0.001 0.5 2" />
    <pair geom1="floor" geom2="robot0/left_wheel collision 0 tread" condim="3" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.9 0.95 0.001 0.5 2" />
    <pair geom1="floor" geom2="robot0/right_wheel collision 0 tread" condim="3" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.9 0.95 0.001 0.5 2" />
    <pair geom1="floor" geom2="robot0/caster collision 0" condim="1" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.9 0.95 0.001 0.5 2" />
    <pair geom1="floor" geom2="robot0/lidar collision 0" condim="1" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.9 0.95 0.001 0.5 2" />
  </contact>
  <keyframe>
    <key name="start" qpos="0 0 0.05 1 0 0 0 0 0" qvel="0 0 0 0 0 0 0 0" />
  </keyframe>
  <custom>
    <!-- The rest of the scenario, under its TOML keys. -->
    <text name="mjnav.format" data="1" />
    <text name="mjnav.duration" data="20.0" />
    <text name="mjnav.goal_tolerance" data="0.15" />
    <text name="mjnav.dwell" data="0.5" />
    <text name="mjnav.controller.name" data="'adaptive'" />
    <text name="mjnav.controller.cruise_speed" data="0.6" />
    <text name="mjnav.controller.k1" data="0.62" />
    <text name="mjnav.controller.k2" data="0.013" />
    <text name="mjnav.controller.k_v" data="12.0" />
    <text name="mjnav.controller.k_phi" data="0.6" />
    <text name="mjnav.controller.k_m" data="0.031" />
    <text name="mjnav.controller.k_alpha" data="0.022" />
    <text name="mjnav.controller.tau" data="0.86" />
    <text name="mjnav.controller.mass_estimate" data="2.4" />
    <text name="mjnav.controller.alpha_estimate" data="0.0" />
    <text name="mjnav.controller.sigma_m" data="0.0" />
    <text name="mjnav.controller.sigma_alpha" data="0.0" />
    <text name="mjnav.controller.mass_prior" data="0.0" />
    <text name="mjnav.controller.escape" data="false" />
    <text name="mjnav.hardware.rate" data="50.0" />
    <text name="mjnav.hardware.delay" data="0.0" />
    <text name="mjnav.hardware.lag" data="0.0" />
    <text name="mjnav.hardware.position_noise" data="0.0" />
    <text name="mjnav.hardware.velocity_noise" data="0.0" />
    <text name="mjnav.hardware.position_bias" data="[0.02, 0.0]" />
    <text name="mjnav.hardware.position_drift" data="0.005" />
    <text name="mjnav.hardware.heading_bias_deg" data="1.0" />
    <text name="mjnav.hardware.heading_noise_deg" data="0.2" />
    <text name="mjnav.hardware.seed" data="0" />
    <text name="mjnav.guard.drag" data="0.0" />
    <text name="mjnav.guard.disturbance" data="0.0" />
    <text name="mjnav.guard.margin" data="0.02" />
    <text name="mjnav.guard.risk" data="1e-06" />
    <text name="mjnav.guard.braking" data="1.5" />
    <text name="mjnav.simulation.timestep" data="0.004" />
    <text name="mjnav.simulation.integrator" data="'implicitfast'" />
    <text name="mjnav.simulation.log_interval" data="0.5" />
    <text name="mjnav.lidar.beams" data="90" />
    <text name="mjnav.lidar.fov_deg" data="270.0" />
    <text name="mjnav.lidar.range" data="4.0" />
    <text name="mjnav.lidar.rate" data="10.0" />
    <text name="mjnav.lidar.noise" data="0.0" />
    <text name="mjnav.lidar.offset" data="[0.05, 0.0]" />
    <text name="mjnav.lidar.height" data="0.1" />
    <text name="mjnav.lidar.min_range" data="0.05" />
    <text name="mjnav.lidar.angle_min_deg" data="-135.0" />
    <text name="mjnav.lidar.dropout" data="0.05" />
    <text name="mjnav.robots.0.drag" data="{ kind = 'none', alpha = 0.0 }" />
    <text name="mjnav.robots.0.payload" data="0.5" />
    <text name="mjnav.robots.0.vehicle.kind" data="'wheeled'" />
    <text name="mjnav.robots.0.vehicle.effectiveness" data="[0.9, 1.0]" />
    <text name="mjnav.robots.0.vehicle.max_speed" data="1.3" />
    <text name="mjnav.robots.0.vehicle.max_turn_rate" data="4.0" />
    <text name="mjnav.robots.0.vehicle.floor_friction" data="1.0" />
    <text name="mjnav.robots.0.vehicle.reversed" data="false" />
    <text name="mjnav.robots.0.vehicle.drive" data="'wheel_speeds'" />
    <text name="mjnav.robots.0.vehicle.max_acceleration" data="2.0" />
    <text name="mjnav.robots.0.vehicle.speed_gain" data="1.0" />
    <text name="mjnav.robots.0.vehicle.turn_gain" data="1.0" />
  </custom>
</mujoco>
