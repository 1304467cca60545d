<mujoco model="scenario">
  <compiler angle="degree" boundinertia="1e-12" />
  <!-- The scene of an audit has motors, and no controller: set ctrl.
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
    <site name="workspace" pos="0 0 0" size="14" group="4" rgba="0.5 0.6 0.7 0.1" />
    <site name="goal0" class="goal" pos="3 0 0" size="0.1" />
    <body name="robot0" pos="0 0 0.035" childclass="vehicle" quat="0.939834768744 0 0 -0.341629342213">
      <freejoint align="false" />
      <geom name="robot0/chassis" size="0.07 0.07 0.018" pos="-0.02 0 0.003" type="box" rgba="0.12 0.5 0.85 1" mass="1.11" />
      <geom name="robot0/deck" size="0.055 0.06 0.006" pos="-0.02 0 0.027" type="box" contype="0" conaffinity="0" rgba="0.13 0.14 0.16 1" mass="0" />
      <geom name="robot0/lidar" size="0.025 0.012" pos="0 0 0.045" type="cylinder" contype="0" conaffinity="0" rgba="0.3 0.32 0.36 1" mass="0" />
      <geom name="robot0/headlight" size="0.004 0.04 0.003" pos="0.044 0 0.023" type="box" contype="0" conaffinity="0" rgba="0.95 0.97 1 1" mass="0" />
      <geom name="robot0/caster" size="0.012" pos="-0.075 0 -0.023" condim="1" priority="1" rgba="0.8 0.8 0.85 1" mass="0.01" />
      <body name="robot0/left" pos="0 0.0815 0">
        <joint name="robot0/left" armature="0.0001" axis="0 1 0" />
        <geom name="robot0/left" size="0.035 0.008 0.035" type="ellipsoid" group="3" mass="0.04" />
        <geom size="0.035 0.008 0.035" zaxis="0 1 0" type="cylinder" contype="0" conaffinity="0" rgba="0.1 0.1 0.11 1" mass="0" />
        <geom size="0.028 0.0085 0.005" type="box" contype="0" conaffinity="0" rgba="0.82 0.84 0.88 1" mass="0" />
      </body>
      <body name="robot0/right" pos="0 -0.0815 0">
        <joint name="robot0/right" armature="0.0001" axis="0 1 0" />
        <geom name="robot0/right" size="0.035 0.008 0.035" type="ellipsoid" group="3" mass="0.04" />
        <geom size="0.035 0.008 0.035" zaxis="0 1 0" type="cylinder" contype="0" conaffinity="0" rgba="0.1 0.1 0.11 1" mass="0" />
        <geom size="0.028 0.0085 0.005" type="box" contype="0" conaffinity="0" rgba="0.82 0.84 0.88 1" mass="0" />
      </body>
      <site name="robot0" pos="0 0 0" group="4" />
    </body>
    <geom name="floor" type="plane" size="0 0 1" contype="0" conaffinity="0" rgba="0.9 0.9 0.9 1" />
    <!-- Obstacles. The law sees every geom that can collide: move, resize or add them freely. -->
    <geom name="obstacle0" class="obstacle" pos="1.5 0.2 0" size="0.4" />
    <!-- Scenery. -->
    <light name="sun" type="directional" dir="0.3 0.4 -1" diffuse="0.4 0.4 0.4" castshadow="false" />
    <camera name="overview" pos="0 -22.4 29.82" xyaxes="1 0 0 0 0.8 0.6" />
  </worldbody>
  <actuator>
    <velocity name="robot0/left" joint="robot0/left" ctrlrange="-38 38" forcerange="-0.15 0.15" kv="0.04" />
    <velocity name="robot0/right" joint="robot0/right" ctrlrange="-38 38" forcerange="-0.15 0.15" kv="0.04" />
  </actuator>
  <contact>
    <pair geom1="floor" geom2="robot0/chassis" condim="3" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.9 0.95 0.001 0.5 2" />
    <pair geom1="floor" geom2="robot0/caster" condim="1" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.9 0.95 0.001 0.5 2" />
    <pair geom1="floor" geom2="robot0/left" condim="3" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.9 0.95 0.001 0.5 2" />
    <pair geom1="floor" geom2="robot0/right" condim="3" friction="1 1 0.005 0.0001 0.0001" solref="0.02 1" solimp="0.9 0.95 0.001 0.5 2" />
  </contact>
  <keyframe>
    <key name="start" qpos="0 0 0.035 0.939834768744 0 0 -0.341629342213 0 0" qvel="0 0 0 0 0 0 0 0" />
  </keyframe>
  <custom>
    <!-- The rest of the scenario, under its TOML keys. -->
    <text name="mjnav.format" data="1" />
    <text name="mjnav.duration" data="6.0" />
    <text name="mjnav.goal_tolerance" data="0.1" />
    <text name="mjnav.controller.name" data="'adaptive'" />
    <text name="mjnav.controller.k1" data="0.04" />
    <text name="mjnav.controller.k2" data="5.0" />
    <text name="mjnav.controller.k_v" data="20.0" />
    <text name="mjnav.controller.k_phi" data="1.0" />
    <text name="mjnav.controller.k_m" data="0.01" />
    <text name="mjnav.controller.k_alpha" data="0.01" />
    <text name="mjnav.controller.tau" data="1.0" />
    <text name="mjnav.controller.mass_estimate" data="0.0" />
    <text name="mjnav.controller.alpha_estimate" data="0.0" />
    <text name="mjnav.controller.sigma_m" data="0.0" />
    <text name="mjnav.controller.sigma_alpha" data="0.0" />
    <text name="mjnav.controller.mass_prior" data="0.0" />
    <text name="mjnav.controller.escape" data="false" />
    <text name="mjnav.simulation.timestep" data="0.004" />
    <text name="mjnav.simulation.integrator" data="'implicitfast'" />
    <text name="mjnav.simulation.log_interval" data="0.01" />
    <text name="mjnav.robots.0.drag" data="{ kind = 'none', alpha = 0.0 }" />
    <text name="mjnav.robots.0.vehicle.kind" data="'wheeled'" />
    <text name="mjnav.robots.0.vehicle.max_speed" data="1.1" />
    <text name="mjnav.robots.0.vehicle.max_turn_rate" data="4.0" />
    <text name="mjnav.robots.0.vehicle.floor_friction" data="1.0" />
    <text name="mjnav.robots.0.vehicle.reversed" data="false" />
    <text name="mjnav.robots.0.vehicle.drive" data="'tracking'" />
    <text name="mjnav.robots.0.vehicle.speed_gain" data="1.0" />
    <text name="mjnav.robots.0.vehicle.turn_gain" data="1.0" />
  </custom>
</mujoco>
