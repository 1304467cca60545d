<mujoco model="explore">
  <compiler angle="degree" boundinertia="1e-12" />
  <!-- The scene has motors, and neither a controller nor drag: set ctrl. Only mjnav casts its lidar's beams. Under plain mj_step the scene drops hardware's rate; mjnav keeps them.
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
    <site name="workspace" pos="0 0 0" size="55" group="4" rgba="0.5 0.6 0.7 0.1" />
    <site name="goal0" class="goal" pos="6.2 0 0" size="0.215" />
    <body name="robot0" pos="-6.5 0 0.098" childclass="vehicle">
      <freejoint align="false" />
      <geom name="robot0/chassis" size="0.21 0.155 0.055" pos="0 0 0.02" type="box" rgba="0.2 0.22 0.26 1" mass="16.52" />
      <geom name="robot0/deck" size="0.2 0.155 0.015" pos="0 0 0.09" type="box" contype="0" conaffinity="0" rgba="0.97 0.72 0.08 1" mass="0" />
      <geom name="robot0/front_bumper" size="0.022 0.155 0.02" pos="0.232 0 0.03" type="box" contype="0" conaffinity="0" rgba="0.13 0.14 0.16 1" mass="0" />
      <geom name="robot0/rear_bumper" size="0.022 0.155 0.02" pos="-0.232 0 0.03" type="box" contype="0" conaffinity="0" rgba="0.13 0.14 0.16 1" mass="0" />
      <geom name="robot0/left_fender" size="0.254 0.03 0.003" pos="0 0.185 0.105" type="box" contype="0" conaffinity="0" rgba="0.97 0.72 0.08 1" mass="0" />
      <geom name="robot0/right_fender" size="0.254 0.03 0.003" pos="0 -0.185 0.105" type="box" contype="0" conaffinity="0" rgba="0.97 0.72 0.08 1" mass="0" />
      <geom name="robot0/lidar" size="0.035 0.025" pos="0 0 0.13" type="cylinder" contype="0" conaffinity="0" rgba="0.13 0.14 0.16 1" mass="0" />
      <geom name="robot0/headlight" size="0.012 0.09 0.008" pos="0.18 0 0.11" type="box" contype="0" conaffinity="0" rgba="0.95 0.97 1 1" mass="0" />
      <body name="robot0/front_left" pos="0.131 0.188 0">
        <joint name="robot0/front_left" armature="0.005" axis="0 1 0" />
        <geom name="robot0/front_left" size="0.098 0.02 0.098" type="ellipsoid" group="3" priority="1" solimp="0.05 0.85 0.008" mass="0.47" />
        <geom size="0.098 0.02 0.098" zaxis="0 1 0" type="cylinder" contype="0" conaffinity="0" priority="1" solimp="0.05 0.85 0.008" rgba="0.1 0.1 0.11 1" mass="0" />
        <geom size="0.075 0.0205 0.012" type="box" contype="0" conaffinity="0" rgba="0.82 0.84 0.88 1" mass="0" />
      </body>
      <body name="robot0/front_right" pos="0.131 -0.188 0">
        <joint name="robot0/front_right" armature="0.005" axis="0 1 0" />
        <geom name="robot0/front_right" size="0.098 0.02 0.098" type="ellipsoid" group="3" priority="1" solimp="0.05 0.85 0.008" mass="0.47" />
        <geom size="0.098 0.02 0.098" zaxis="0 1 0" type="cylinder" contype="0" conaffinity="0" priority="1" solimp="0.05 0.85 0.008" rgba="0.1 0.1 0.11 1" mass="0" />
        <geom size="0.075 0.0205 0.012" type="box" contype="0" conaffinity="0" rgba="0.82 0.84 0.88 1" mass="0" />
      </body>
      <body name="robot0/rear_left" pos="-0.131 0.188 0">
        <joint name="robot0/rear_left" armature="0.005" axis="0 1 0" />
        <geom name="robot0/rear_left" size="0.098 0.02 0.098" type="ellipsoid" group="3" priority="1" solimp="0.05 0.85 0.008" mass="0.47" />
        <geom size="0.098 0.02 0.098" zaxis="0 1 0" type="cylinder" contype="0" conaffinity="0" priority="1" solimp="0.05 0.85 0.008" rgba="0.1 0.1 0.11 1" mass="0" />
        <geom size="0.075 0.0205 0.012" type="box" contype="0" conaffinity="0" rgba="0.82 0.84 0.88 1" mass="0" />
      </body>
      <body name="robot0/rear_right" pos="-0.131 -0.188 0">
        <joint name="robot0/rear_right" armature="0.005" axis="0 1 0" />
        <geom name="robot0/rear_right" size="0.098 0.02 0.098" type="ellipsoid" group="3" priority="1" solimp="0.05 0.85 0.008" mass="0.47" />
        <geom size="0.098 0.02 0.098" zaxis="0 1 0" type="cylinder" contype="0" conaffinity="0" priority="1" solimp="0.05 0.85 0.008" rgba="0.1 0.1 0.11 1" mass="0" />
        <geom size="0.075 0.0205 0.012" type="box" contype="0" conaffinity="0" rgba="0.82 0.84 0.88 1" mass="0" />
      </body>
      <site name="robot0" pos="0 0 0" group="4" />
    </body>
    <geom name="floor" type="plane" size="0 0 1" contype="0" conaffinity="0" rgba="0.9 0.9 0.9 1" />
    <!-- Obstacles. The law sees every geom that can collide: move, resize or add them freely. -->
    <body name="map" pos="-8 -5 0">
      <!-- The map. A cell is blocked if a box here overlaps it, or if it is beyond the grid. -->
      <geom class="wall" pos="0.05 5 0" size="0.15 4.8 0.3225" />
      <geom class="wall" pos="8 0.05 0" size="8.1 0.15 0.3225" />
      <geom class="wall" pos="8 9.95 0" size="8.1 0.15 0.3225" />
      <geom class="wall" pos="2.3 1.8 0" size="0.5 0.4 0.3225" />
      <geom class="wall" pos="2.4 7.8 0" size="0.4 0.4 0.3225" />
      <geom class="wall" pos="8.1 3.1 0" size="4.1 0.1 0.3225" />
      <geom class="wall" pos="8.1 6.9 0" size="4.1 0.1 0.3225" />
      <geom class="wall" pos="5.3 1.4 0" size="0.3 0.4 0.3225" />
      <geom class="wall" pos="6.6 5.6 0" size="0.1 1.2 0.3225" />
      <geom class="wall" pos="7.1 7.8 0" size="0.1 0.8 0.3225" />
      <geom class="wall" pos="8.1 1.6 0" size="0.1 1.4 0.3225" />
      <geom class="wall" pos="9.1 4.4 0" size="0.1 1.2 0.3225" />
      <geom class="wall" pos="10.1 9 0" size="0.1 0.8 0.3225" />
      <geom class="wall" pos="10.5 1.4 0" size="0.5 0.4 0.3225" />
      <geom class="wall" pos="12.1 5 0" size="0.1 1.8 0.3225" />
      <geom class="wall" pos="13.8 1.6 0" size="0.8 0.4 0.3225" />
      <geom class="wall" pos="13.8 7.7 0" size="0.4 0.3 0.3225" />
      <geom class="wall" pos="15.95 5 0" size="0.15 4.8 0.3225" />
    </body>
    <!-- Scenery. -->
    <light name="sun" type="directional" dir="0.3 0.4 -1" diffuse="0.4 0.4 0.4" castshadow="false" />
    <camera name="overview" pos="0 -88 117.15" xyaxes="1 0 0 0 0.8 0.6" />
  </worldbody>
  <actuator>
    <velocity name="robot0/front_left" joint="robot0/front_left" ctrlrange="-28 28" forcerange="-6 6" kv="3" />
    <velocity name="robot0/front_right" joint="robot0/front_right" ctrlrange="-28 28" forcerange="-6 6" kv="3" />
    <velocity name="robot0/rear_left" joint="robot0/rear_left" ctrlrange="-28 28" forcerange="-6 6" kv="3" />
    <velocity name="robot0/rear_right" joint="robot0/rear_right" ctrlrange="-28 28" forcerange="-6 6" kv="3" />
  </actuator>
  <contact>
    <pair geom1="floor" geom2="robot0/chassis" condim="3" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.9 0.95 0.001 0.5 2" />
    <pair geom1="floor" geom2="robot0/front_left" condim="3" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.05 0.85 0.008 0.5 2" />
    <pair geom1="floor" geom2="robot0/front_right" condim="3" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.05 0.85 0.008 0.5 2" />
    <pair geom1="floor" geom2="robot0/rear_left" condim="3" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.05 0.85 0.008 0.5 2" />
    <pair geom1="floor" geom2="robot0/rear_right" condim="3" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.05 0.85 0.008 0.5 2" />
  </contact>
  <keyframe>
    <key name="start" qpos="-6.5 0 0.098 1 0 0 0 0 0 0 0" qvel="0 0 0 0 0 0 0 0 0 0" />
  </keyframe>
  <custom>
    <!-- The rest of the scenario, under its TOML keys. -->
    <text name="mjnav.format" data="1" />
    <text name="mjnav.duration" data="90.0" />
    <text name="mjnav.goal_tolerance" data="0.1" />
    <text name="mjnav.dwell" data="1.0" />
    <text name="mjnav.controller.name" data="'adaptive'" />
    <text name="mjnav.controller.cruise_speed" data="1.0" />
    <text name="mjnav.controller.mass_estimate" data="18.4" />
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
    <text name="mjnav.hardware.seed" data="0" />
    <text name="mjnav.simulation.timestep" data="0.004" />
    <text name="mjnav.simulation.integrator" data="'implicitfast'" />
    <text name="mjnav.simulation.log_interval" data="0.01" />
    <text name="mjnav.lidar.beams" data="720" />
    <text name="mjnav.lidar.fov_deg" data="270.0" />
    <text name="mjnav.lidar.range" data="10.0" />
    <text name="mjnav.lidar.rate" data="10.0" />
    <text name="mjnav.lidar.noise" data="0.0" />
    <text name="mjnav.robots.0.drag" data="{ kind = 'none', alpha = 0.0 }" />
    <text name="mjnav.robots.0.route" data="'auto'" />
    <text name="mjnav.robots.0.vehicle.kind" data="'wheeled'" />
    <text name="mjnav.robots.0.vehicle.max_speed" data="2.0" />
    <text name="mjnav.robots.0.vehicle.max_turn_rate" data="4.0" />
    <text name="mjnav.robots.0.vehicle.floor_friction" data="1.0" />
    <text name="mjnav.robots.0.vehicle.reversed" data="false" />
    <text name="mjnav.map" data="{ resolution = 0.1, columns = 160, rows = 100, yaw = 0.0 }" />
  </custom>
</mujoco>
