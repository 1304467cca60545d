<mujoco model="vehicle">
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
  <!-- At a timestep of 0.0005 s, plain mj_step keeps within 1e-05 m of the error-controlled path over the whole run. Under plain mj_step the scene drops hardware's rate, delay, position_noise; mjnav keeps them.
       mjnav ignores this timestep and integrator, and goes by the simulation keys below. -->
  <option timestep="0.0005" integrator="RK4" gravity="0 0 -9.81">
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
  </default>
  <visual>
    <headlight ambient="0.4 0.4 0.4" diffuse="0.5 0.5 0.5" />
    <global offwidth="1920" offheight="1080" />
  </visual>
  <worldbody>
    <site name="workspace" pos="0 0 0" size="11" group="4" rgba="0.5 0.6 0.7 0.1" />
    <site name="goal0" class="goal" pos="4 4 4" size="0.2192" />
    <body name="robot0" pos="-4 -4 -4">
      <freejoint name="robot0" />
      <inertial pos="0 0 0" mass="1.2" fullinertia="0.0038126018 0.0043550555 0.0072597737 0 -2.4852e-05 0" />
      <geom name="robot0" type="sphere" size="0.2192" group="3" rgba="1 1 1 0.2" />
      <geom name="robot0_part0" type="ellipsoid" size="0.075 0.045 0.028" pos="0.00024 0 0.0127083" quat="1 0 0 0" rgba="0.95 0.45 0.1 1" contype="0" conaffinity="0" />
      <geom name="robot0_part1" type="box" size="0.045 0.022 0.014" pos="-0.00216 0 -0.0212917" quat="1 0 0 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="robot0_part2" type="sphere" size="0.014 0 0" pos="0.07224 0 0.0047083" quat="1 0 0 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="robot0_part3" type="capsule" size="0.009 0.0707107 0" pos="0.05024 0.05 0.0047083" quat="0.7071068 0.5 -0.5 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="robot0_part4" type="capsule" size="0.009 0.0707107 0" pos="0.05024 -0.05 0.0047083" quat="0.7071068 -0.5 -0.5 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="robot0_part5" type="capsule" size="0.009 0.0707107 0" pos="-0.04976 -0.05 0.0047083" quat="0.7071068 -0.5 0.5 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="robot0_part6" type="capsule" size="0.009 0.0707107 0" pos="-0.04976 0.05 0.0047083" quat="0.7071068 0.5 0.5 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="robot0_part7" type="capsule" size="0.004 0.034187 0" pos="0.06774 0.0675 -0.0277917" quat="0.9875865 0.1110696 -0.1110696 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="robot0_part8" type="capsule" size="0.004 0.034187 0" pos="0.06774 -0.0675 -0.0277917" quat="0.9875865 -0.1110696 -0.1110696 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="robot0_part9" type="capsule" size="0.004 0.034187 0" pos="-0.06726 -0.0675 -0.0277917" quat="0.9875865 -0.1110696 0.1110696 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="robot0_part10" type="capsule" size="0.004 0.034187 0" pos="-0.06726 0.0675 -0.0277917" quat="0.9875865 0.1110696 0.1110696 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="robot0_part11" type="cylinder" size="0.016 0.014 0" pos="0.10024 0.1 0.0147083" quat="1 0 0 0" rgba="0.7 0.72 0.76 1" contype="0" conaffinity="0" />
      <geom name="robot0_part12" type="cylinder" size="0.016 0.014 0" pos="0.10024 -0.1 0.0147083" quat="1 0 0 0" rgba="0.7 0.72 0.76 1" contype="0" conaffinity="0" />
      <geom name="robot0_part13" type="cylinder" size="0.016 0.014 0" pos="-0.09976 -0.1 0.0147083" quat="1 0 0 0" rgba="0.7 0.72 0.76 1" contype="0" conaffinity="0" />
      <geom name="robot0_part14" type="cylinder" size="0.016 0.014 0" pos="-0.09976 0.1 0.0147083" quat="1 0 0 0" rgba="0.7 0.72 0.76 1" contype="0" conaffinity="0" />
      <geom name="robot0_part15" type="cylinder" size="0.075 0.001 0" pos="0.10024 0.1 0.0327083" quat="1 0 0 0" rgba="0.85 0.9 0.95 0.45" contype="0" conaffinity="0" />
      <geom name="robot0_part16" type="cylinder" size="0.075 0.001 0" pos="0.10024 -0.1 0.0327083" quat="1 0 0 0" rgba="0.85 0.9 0.95 0.45" contype="0" conaffinity="0" />
      <geom name="robot0_part17" type="cylinder" size="0.075 0.001 0" pos="-0.09976 -0.1 0.0327083" quat="1 0 0 0" rgba="0.85 0.9 0.95 0.45" contype="0" conaffinity="0" />
      <geom name="robot0_part18" type="cylinder" size="0.075 0.001 0" pos="-0.09976 0.1 0.0327083" quat="1 0 0 0" rgba="0.85 0.9 0.95 0.45" contype="0" conaffinity="0" />
      <geom name="robot0_part19" type="ellipsoid" size="0.072 0.009 0.002" pos="0.10024 0.1 0.0327083" quat="0.9659258 0 0 -0.258819" rgba="0.1 0.1 0.12 1" contype="0" conaffinity="0" />
      <geom name="robot0_part20" type="ellipsoid" size="0.072 0.009 0.002" pos="0.10024 -0.1 0.0327083" quat="0.9659258 0 0 0.258819" rgba="0.1 0.1 0.12 1" contype="0" conaffinity="0" />
      <geom name="robot0_part21" type="ellipsoid" size="0.072 0.009 0.002" pos="-0.09976 -0.1 0.0327083" quat="0.9659258 0 0 -0.258819" rgba="0.1 0.1 0.12 1" contype="0" conaffinity="0" />
      <geom name="robot0_part22" type="ellipsoid" size="0.072 0.009 0.002" pos="-0.09976 0.1 0.0327083" quat="0.9659258 0 0 0.258819" rgba="0.1 0.1 0.12 1" contype="0" conaffinity="0" />
      <site name="robot0_rotor0" pos="0.10024 0.1 0.03270833" group="4" />
      <site name="robot0_rotor1" pos="0.10024 -0.1 0.03270833" group="4" />
      <site name="robot0_rotor2" pos="-0.09976 -0.1 0.03270833" group="4" />
      <site name="robot0_rotor3" pos="-0.09976 0.1 0.03270833" group="4" />
      <!-- One instance applies the drag and the disturbance to every robot. -->
      <plugin instance="mjnav.drag" />
    </body>
    <!-- Obstacles. The law sees every geom that can collide: move, resize or add them freely. -->
    <geom name="obstacle0" class="obstacle" pos="-1.5 -1.8 -2.4" size="0.7" />
    <geom name="obstacle1" class="obstacle" pos="1.5 1.3 1" size="0.6" />
    <geom name="obstacle2" class="obstacle" pos="-3.8 -3.6 -6.4" size="0.4" />
    <!-- Scenery. -->
    <light name="sun" type="directional" dir="0.3 0.4 -1" diffuse="0.4 0.4 0.4" castshadow="false" />
    <camera name="overview" pos="0 -17.6 23.43" xyaxes="1 0 0 0 0.8 0.6" />
  </worldbody>
  <actuator>
    <plugin instance="mjnav.law" name="robot0_rotor0" site="robot0_rotor0" gear="0 0 1 0 0 0.016" forcerange="0 9" actdim="5" />
    <plugin instance="mjnav.law" name="robot0_rotor1" site="robot0_rotor1" gear="0 0 1 0 0 -0.016" forcerange="0 9" />
    <plugin instance="mjnav.law" name="robot0_rotor2" site="robot0_rotor2" gear="0 0 1 0 0 0.016" forcerange="0 9" />
    <plugin instance="mjnav.law" name="robot0_rotor3" site="robot0_rotor3" gear="0 0 1 0 0 -0.016" forcerange="0 9" />
  </actuator>
  <keyframe>
    <!-- act holds each robot's initial estimates of its mass and of alpha. -->
    <key name="start" qpos="-4 -4 -4 1 0 0 0" qvel="0 0 0 0 0 0" act="0.5 0 0 0 0" />
  </keyframe>
  <custom>
    <!-- The rest of the scenario, under its TOML keys. -->
    <text name="mjnav.format" data="1" />
    <text name="mjnav.duration" data="3.0" />
    <text name="mjnav.goal_tolerance" data="0.1" />
    <text name="mjnav.controller.name" data="'adaptive'" />
    <text name="mjnav.controller.k1" data="0.04" />
    <text name="mjnav.controller.k2" data="5.0" />
    <text name="mjnav.controller.k_v" data="20.0" />
    <text name="mjnav.controller.k_phi" data="1.0" />
    <text name="mjnav.controller.k_m" data="0.05" />
    <text name="mjnav.controller.k_alpha" data="0.01" />
    <text name="mjnav.controller.tau" data="0.5" />
    <text name="mjnav.controller.sigma_m" data="0.0" />
    <text name="mjnav.controller.sigma_alpha" data="0.0" />
    <text name="mjnav.controller.mass_prior" data="0.0" />
    <text name="mjnav.controller.escape" data="false" />
    <text name="mjnav.disturbance.amplitude" data="[0.1, 0.0, 0.0]" />
    <text name="mjnav.disturbance.frequency" data="[1.0, 1.0, 1.0]" />
    <text name="mjnav.disturbance.phase" data="[0.0, 0.0, 0.0]" />
    <text name="mjnav.hardware.rate" data="200.0" />
    <text name="mjnav.hardware.delay" data="0.003" />
    <text name="mjnav.hardware.force_limit" data="40.0" />
    <text name="mjnav.hardware.lag" data="0.004" />
    <text name="mjnav.hardware.position_noise" data="0.0001" />
    <text name="mjnav.hardware.velocity_noise" data="0.0" />
    <text name="mjnav.hardware.obstacle_range" data="2.0" />
    <text name="mjnav.hardware.seed" data="3" />
    <text name="mjnav.simulation.integrator" data="'RK4'" />
    <text name="mjnav.simulation.log_interval" data="0.5" />
    <text name="mjnav.robots.0.drag" data="{ kind = 'ripple', alpha = 10.0 }" />
    <text name="mjnav.robots.0.vehicle.kind" data="'multirotor'" />
    <text name="mjnav.robots.0.vehicle.attitude_bandwidth" data="32.0" />
    <text name="mjnav.robots.0.vehicle.attitude_damping" data="1.0" />
    <text name="mjnav.robots.0.vehicle.tilt_limit_deg" data="30.0" />
  </custom>
</mujoco>
