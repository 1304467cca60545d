<mujoco model="payload">
  <!-- Call mjnav.register_plugins() before loading this. A plain export loads without them. -->
  <extension>
    <plugin plugin="mjnav.law">
      <instance name="mjnav.law" />
    </plugin>
    <plugin plugin="mjnav.drag">
      <instance name="mjnav.drag" />
    </plugin>
  </extension>
  <compiler angle="degree" boundinertia="1e-12" />
  <!-- At a timestep of 0.001 s, plain mj_step keeps within 8e-07 m of the error-controlled path over the whole run. Under plain mj_step the scene has no events or robots.payload, which only mjnav simulates.
       mjnav ignores this timestep and integrator, and goes by the simulation keys below. -->
  <option timestep="0.001" integrator="RK4" gravity="0 0 -9.81">
    <flag contact="disable" autoreset="disable" />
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
    <site name="workspace" pos="0 0 0" size="8" group="4" rgba="0.5 0.6 0.7 0.1" />
    <site name="goal0" class="goal" pos="5.5 0 0" size="0.2192" />
    <body name="robot0" childclass="vehicle" pos="-5.5 0 0">
      <inertial pos="0 0 0" mass="1.2" fullinertia="0.0038126018 0.0043550555 0.0072597737 0 -2.4852e-05 0" />
      <freejoint name="robot0/robot0" align="false" />
      <geom name="robot0/robot0" size="0.2192" condim="1" group="3" solref="0.02 0.2" rgba="1 1 1 0.2" />
      <geom name="robot0/robot0_part0" size="0.075 0.045 0.028" pos="0.00024 0 0.0127083" type="ellipsoid" contype="0" conaffinity="0" condim="1" solref="0.02 0.2" rgba="0.95 0.45 0.1 1" />
      <geom name="robot0/robot0_part1" size="0.045 0.022 0.014" pos="-0.00216 0 -0.0212917" type="box" contype="0" conaffinity="0" condim="1" solref="0.02 0.2" rgba="0.16 0.17 0.2 1" />
      <geom name="robot0/robot0_part2" size="0.014" pos="0.07224 0 0.0047083" contype="0" conaffinity="0" condim="1" solref="0.02 0.2" rgba="0.16 0.17 0.2 1" />
      <geom name="robot0/robot0_part3" size="0.009 0.0707107" pos="0.05024 0.05 0.0047083" quat="0.7071068 0.5 -0.5 0" type="capsule" contype="0" conaffinity="0" condim="1" solref="0.02 0.2" rgba="0.16 0.17 0.2 1" />
      <geom name="robot0/robot0_part4" size="0.009 0.0707107" pos="0.05024 -0.05 0.0047083" quat="0.7071068 -0.5 -0.5 0" type="capsule" contype="0" conaffinity="0" condim="1" solref="0.02 0.2" rgba="0.16 0.17 0.2 1" />
      <geom name="robot0/robot0_part5" size="0.009 0.0707107" pos="-0.04976 -0.05 0.0047083" quat="0.7071068 -0.5 0.5 0" type="capsule" contype="0" conaffinity="0" condim="1" solref="0.02 0.2" rgba="0.16 0.17 0.2 1" />
      <geom name="robot0/robot0_part6" size="0.009 0.0707107" pos="-0.04976 0.05 0.0047083" quat="0.7071068 0.5 0.5 0" type="capsule" contype="0" conaffinity="0" condim="1" solref="0.02 0.2" rgba="0.16 0.17 0.2 1" />
      <geom name="robot0/robot0_part7" size="0.004 0.034187" pos="0.06774 0.0675 -0.0277917" quat="0.9875865 0.1110696 -0.1110696 0" type="capsule" contype="0" conaffinity="0" condim="1" solref="0.02 0.2" rgba="0.16 0.17 0.2 1" />
      <geom name="robot0/robot0_part8" size="0.004 0.034187" pos="0.06774 -0.0675 -0.0277917" quat="0.9875865 -0.1110696 -0.1110696 0" type="capsule" contype="0" conaffinity="0" condim="1" solref="0.02 0.2" rgba="0.16 0.17 0.2 1" />
      <geom name="robot0/robot0_part9" size="0.004 0.034187" pos="-0.06726 -0.0675 -0.0277917" quat="0.9875865 -0.1110696 0.1110696 0" type="capsule" contype="0" conaffinity="0" condim="1" solref="0.02 0.2" rgba="0.16 0.17 0.2 1" />
      <geom name="robot0/robot0_part10" size="0.004 0.034187" pos="-0.06726 0.0675 -0.0277917" quat="0.9875865 0.1110696 0.1110696 0" type="capsule" contype="0" conaffinity="0" condim="1" solref="0.02 0.2" rgba="0.16 0.17 0.2 1" />
      <geom name="robot0/robot0_part11" size="0.016 0.014" pos="0.10024 0.1 0.0147083" type="cylinder" contype="0" conaffinity="0" condim="1" solref="0.02 0.2" rgba="0.7 0.72 0.76 1" />
      <geom name="robot0/robot0_part12" size="0.016 0.014" pos="0.10024 -0.1 0.0147083" type="cylinder" contype="0" conaffinity="0" condim="1" solref="0.02 0.2" rgba="0.7 0.72 0.76 1" />
      <geom name="robot0/robot0_part13" size="0.016 0.014" pos="-0.09976 -0.1 0.0147083" type="cylinder" contype="0" conaffinity="0" condim="1" solref="0.02 0.2" rgba="0.7 0.72 0.76 1" />
      <geom name="robot0/robot0_part14" size="0.016 0.014" pos="-0.09976 0.1 0.0147083" type="cylinder" contype="0" conaffinity="0" condim="1" solref="0.02 0.2" rgba="0.7 0.72 0.76 1" />
      <geom name="robot0/robot0_part15" size="0.075 0.001" pos="0.10024 0.1 0.0327083" type="cylinder" contype="0" conaffinity="0" condim="1" solref="0.02 0.2" rgba="0.85 0.9 0.95 0.45" />
      <geom name="robot0/robot0_part16" size="0.075 0.001" pos="0.10024 -0.1 0.0327083" type="cylinder" contype="0" conaffinity="0" condim="1" solref="0.02 0.2" rgba="0.85 0.9 0.95 0.45" />
      <geom name="robot0/robot0_part17" size="0.075 0.001" pos="-0.09976 -0.1 0.0327083" type="cylinder" contype="0" conaffinity="0" condim="1" solref="0.02 0.2" rgba="0.85 0.9 0.95 0.45" />
      <geom name="robot0/robot0_part18" size="0.075 0.001" pos="-0.09976 0.1 0.0327083" type="cylinder" contype="0" conaffinity="0" condim="1" solref="0.02 0.2" rgba="0.85 0.9 0.95 0.45" />
      <geom name="robot0/robot0_part19" size="0.072 0.009 0.002" pos="0.10024 0.1 0.0327083" quat="0.9659258 0 0 -0.258819" type="ellipsoid" contype="0" conaffinity="0" condim="1" solref="0.02 0.2" rgba="0.1 0.1 0.12 1" />
      <geom name="robot0/robot0_part20" size="0.072 0.009 0.002" pos="0.10024 -0.1 0.0327083" quat="0.9659258 0 0 0.258819" type="ellipsoid" contype="0" conaffinity="0" condim="1" solref="0.02 0.2" rgba="0.1 0.1 0.12 1" />
      <geom name="robot0/robot0_part21" size="0.072 0.009 0.002" pos="-0.09976 -0.1 0.0327083" quat="0.9659258 0 0 -0.258819" type="ellipsoid" contype="0" conaffinity="0" condim="1" solref="0.02 0.2" rgba="0.1 0.1 0.12 1" />
      <geom name="robot0/robot0_part22" size="0.072 0.009 0.002" pos="-0.09976 0.1 0.0327083" quat="0.9659258 0 0 0.258819" type="ellipsoid" contype="0" conaffinity="0" condim="1" solref="0.02 0.2" rgba="0.1 0.1 0.12 1" />
      <site name="robot0/robot0_rotor0" pos="0.10024 0.1 0.03270833" group="4" />
      <site name="robot0/robot0_rotor1" pos="0.10024 -0.1 0.03270833" group="4" />
      <site name="robot0/robot0_rotor2" pos="-0.09976 -0.1 0.03270833" group="4" />
      <site name="robot0/robot0_rotor3" pos="-0.09976 0.1 0.03270833" group="4" />
      <site name="robot0" pos="0 0 0" group="4" />
      <!-- One instance applies the drag and the disturbance to every robot. -->
      <plugin instance="mjnav.drag" />
    </body>
    <!-- Obstacles. The law sees every geom that can collide: move, resize or add them freely. -->
    <geom name="obstacle0" class="obstacle" pos="-3.2 0.55 0.35" size="0.55" />
    <geom name="obstacle1" class="obstacle" pos="-2.2 -1.7 -0.6" size="0.6" />
    <geom name="obstacle2" class="obstacle" pos="-0.6 -0.45 -0.35" size="0.6" />
    <geom name="obstacle3" class="obstacle" pos="-1.2 1.9 1.3" size="0.55" />
    <geom name="obstacle4" class="obstacle" pos="1.5 0.15 1.55" size="0.7" />
    <geom name="obstacle5" class="obstacle" pos="1.3 2 -0.7" size="0.6" />
    <geom name="obstacle6" class="obstacle" pos="2 -1.9 0.3" size="0.55" />
    <geom name="obstacle7" class="obstacle" pos="3.3 0.5 -0.45" size="0.5" />
    <geom name="obstacle8" class="obstacle" pos="-0.3 -2 1.7" size="0.45" />
    <geom name="obstacle9" class="obstacle" pos="0.6 -0.3 -2.2" size="0.55" />
    <geom name="obstacle10" class="obstacle" pos="3.9 1.9 1.5" size="0.45" />
    <geom name="obstacle11" class="obstacle" pos="-3.9 1.2 -1.6" size="0.45" />
    <!-- Scenery. -->
    <light name="sun" type="directional" dir="0.3 0.4 -1" diffuse="0.4 0.4 0.4" castshadow="false" />
    <camera name="overview" pos="0 -12.8 17.04" xyaxes="1 0 0 0 0.8 0.6" />
  </worldbody>
  <actuator>
    <!-- This one makes no force. It holds the law's estimates, and the law sets the others' ctrl. -->
    <plugin instance="mjnav.law" name="robot0" site="robot0" gear="0" actdim="2" />
    <general name="robot0/robot0_rotor0" site="robot0/robot0_rotor0" ctrlrange="0 9" gear="0 0 1 0 0 0.016" />
    <general name="robot0/robot0_rotor1" site="robot0/robot0_rotor1" ctrlrange="0 9" gear="0 0 1 0 0 -0.016" />
    <general name="robot0/robot0_rotor2" site="robot0/robot0_rotor2" ctrlrange="0 9" gear="0 0 1 0 0 0.016" />
    <general name="robot0/robot0_rotor3" site="robot0/robot0_rotor3" ctrlrange="0 9" gear="0 0 1 0 0 -0.016" />
  </actuator>
  <keyframe>
    <!-- act holds each robot's initial estimates of its mass and of alpha. -->
    <key name="start" qpos="-5.5 0 0 1 0 0 0" qvel="0 0 0 0 0 0" act="2.4 0" />
  </keyframe>
  <custom>
    <!-- The rest of the scenario, under its TOML keys. -->
    <text name="mjnav.format" data="1" />
    <text name="mjnav.duration" data="25.0" />
    <text name="mjnav.goal_tolerance" data="0.1" />
    <text name="mjnav.dwell" data="2.0" />
    <text name="mjnav.controller.name" data="'adaptive'" />
    <text name="mjnav.controller.cruise_speed" data="1.0" />
    <text name="mjnav.controller.k1" data="0.5" />
    <text name="mjnav.controller.k_v" data="15.0" />
    <text name="mjnav.controller.tau" data="1.5" />
    <text name="mjnav.controller.sigma_m" data="0.0" />
    <text name="mjnav.controller.sigma_alpha" data="0.0" />
    <text name="mjnav.controller.mass_prior" data="0.0" />
    <text name="mjnav.controller.escape" data="false" />
    <text name="mjnav.simulation.integrator" data="'RK4'" />
    <text name="mjnav.simulation.log_interval" data="0.01" />
    <text name="mjnav.events" data="[{ time = 6.0, set = { 'robots.payload' = 0.0 } }]" />
    <text name="mjnav.robots.0.drag" data="{ kind = 'linear', alpha = 0.3 }" />
    <text name="mjnav.robots.0.payload" data="1.2" />
    <text name="mjnav.robots.0.vehicle.kind" data="'multirotor'" />
    <text name="mjnav.robots.0.vehicle.attitude_bandwidth" data="32.0" />
    <text name="mjnav.robots.0.vehicle.attitude_damping" data="1.0" />
    <text name="mjnav.robots.0.vehicle.tilt_limit_deg" data="30.0" />
  </custom>
</mujoco>
