<mujoco model="scenario">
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
  <!-- At a timestep of 0.001 s, plain mj_step keeps within 4e-06 m of the error-controlled path over the whole run.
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
    <site name="workspace" pos="0 0 0" size="5.2" group="4" rgba="0.5 0.6 0.7 0.1" />
    <site name="goal0" class="goal" pos="1 0 1" size="0.2192" />
    <body name="robot0" pos="0.00024 0 1.004708333333" childclass="vehicle">
      <freejoint align="false" />
      <geom name="robot0/hull" size="0.075 0.045 0.028" pos="0 0 0.008" type="ellipsoid" rgba="0.95 0.45 0.1 1" mass="0.37" />
      <geom name="robot0/battery" size="0.045 0.022 0.014" pos="-0.0024 0 -0.026" type="box" rgba="0.16 0.17 0.2 1" mass="0.42" />
      <geom name="robot0/camera" size="0.014" pos="0.072 0 0" rgba="0.16 0.17 0.2 1" mass="0.01" />
      <geom name="robot0/arm_fl" size="0.009" fromto="0 0 0 0.1 0.1 0" type="capsule" rgba="0.16 0.17 0.2 1" mass="0.03" />
      <geom name="robot0/arm_fr" size="0.009" fromto="0 0 0 0.1 -0.1 0" type="capsule" rgba="0.16 0.17 0.2 1" mass="0.03" />
      <geom name="robot0/arm_rr" size="0.009" fromto="0 0 0 -0.1 -0.1 0" type="capsule" rgba="0.16 0.17 0.2 1" mass="0.03" />
      <geom name="robot0/arm_rl" size="0.009" fromto="0 0 0 -0.1 0.1 0" type="capsule" rgba="0.16 0.17 0.2 1" mass="0.03" />
      <geom name="robot0/leg_fl" size="0.004" fromto="0.06 0.06 0 0.075 0.075 -0.065" type="capsule" rgba="0.16 0.17 0.2 1" mass="0.005" />
      <geom name="robot0/leg_fr" size="0.004" fromto="0.06 -0.06 0 0.075 -0.075 -0.065" type="capsule" rgba="0.16 0.17 0.2 1" mass="0.005" />
      <geom name="robot0/leg_rr" size="0.004" fromto="-0.06 -0.06 0 -0.075 -0.075 -0.065" type="capsule" rgba="0.16 0.17 0.2 1" mass="0.005" />
      <geom name="robot0/leg_rl" size="0.004" fromto="-0.06 0.06 0 -0.075 0.075 -0.065" type="capsule" rgba="0.16 0.17 0.2 1" mass="0.005" />
      <geom name="robot0/motor_fl" size="0.016 0.014" pos="0.1 0.1 0.01" type="cylinder" rgba="0.7 0.72 0.76 1" mass="0.06" />
      <geom name="robot0/motor_fr" size="0.016 0.014" pos="0.1 -0.1 0.01" type="cylinder" rgba="0.7 0.72 0.76 1" mass="0.06" />
      <geom name="robot0/motor_rr" size="0.016 0.014" pos="-0.1 -0.1 0.01" type="cylinder" rgba="0.7 0.72 0.76 1" mass="0.06" />
      <geom name="robot0/motor_rl" size="0.016 0.014" pos="-0.1 0.1 0.01" type="cylinder" rgba="0.7 0.72 0.76 1" mass="0.06" />
      <geom name="robot0/disc_fl" size="0.075 0.001" pos="0.1 0.1 0.028" type="cylinder" rgba="0.85 0.9 0.95 0.45" mass="0.002" />
      <geom name="robot0/disc_fr" size="0.075 0.001" pos="0.1 -0.1 0.028" type="cylinder" rgba="0.85 0.9 0.95 0.45" mass="0.002" />
      <geom name="robot0/disc_rr" size="0.075 0.001" pos="-0.1 -0.1 0.028" type="cylinder" rgba="0.85 0.9 0.95 0.45" mass="0.002" />
      <geom name="robot0/disc_rl" size="0.075 0.001" pos="-0.1 0.1 0.028" type="cylinder" rgba="0.85 0.9 0.95 0.45" mass="0.002" />
      <geom name="robot0/blade_fl" size="0.072 0.009 0.002" pos="0.1 0.1 0.028" euler="0 0 -30" type="ellipsoid" rgba="0.1 0.1 0.12 1" mass="0.003" />
      <geom name="robot0/blade_fr" size="0.072 0.009 0.002" pos="0.1 -0.1 0.028" euler="0 0 30" type="ellipsoid" rgba="0.1 0.1 0.12 1" mass="0.003" />
      <geom name="robot0/blade_rr" size="0.072 0.009 0.002" pos="-0.1 -0.1 0.028" euler="0 0 -30" type="ellipsoid" rgba="0.1 0.1 0.12 1" mass="0.003" />
      <geom name="robot0/blade_rl" size="0.072 0.009 0.002" pos="-0.1 0.1 0.028" euler="0 0 30" type="ellipsoid" rgba="0.1 0.1 0.12 1" mass="0.003" />
      <site name="robot0/rotor_fl" pos="0.1 0.1 0.028" />
      <site name="robot0/rotor_fr" pos="0.1 -0.1 0.028" />
      <site name="robot0/rotor_rr" pos="-0.1 -0.1 0.028" />
      <site name="robot0/rotor_rl" pos="-0.1 0.1 0.028" />
      <site name="robot0" pos="-0.00024 0 -0.004708333333" group="4" />
      <!-- One instance applies the drag and the disturbance to every robot. -->
      <plugin instance="mjnav.drag" />
    </body>
    <!-- Obstacles. The law sees every geom that can collide: move, resize or add them freely. -->
    <!-- Scenery. -->
    <light name="sun" type="directional" dir="0.3 0.4 -1" diffuse="0.4 0.4 0.4" castshadow="false" />
    <camera name="overview" pos="0 -8.32 11.08" xyaxes="1 0 0 0 0.8 0.6" />
  </worldbody>
  <actuator>
    <!-- This one makes no force. It holds the law's estimates, and the law sets the others' ctrl. -->
    <plugin instance="mjnav.law" name="robot0" site="robot0" gear="0" actdim="2" />
    <motor name="robot0/rotor_fl" site="robot0/rotor_fl" ctrlrange="0 9" gear="0 0 1 0 0 0.016" />
    <motor name="robot0/rotor_fr" site="robot0/rotor_fr" ctrlrange="0 9" gear="0 0 1 0 0 -0.016" />
    <motor name="robot0/rotor_rr" site="robot0/rotor_rr" ctrlrange="0 9" gear="0 0 1 0 0 0.016" />
    <motor name="robot0/rotor_rl" site="robot0/rotor_rl" ctrlrange="0 9" gear="0 0 1 0 0 -0.016" />
  </actuator>
  <keyframe>
    <!-- act holds each robot's initial estimates of its mass and of alpha. -->
    <key name="start" qpos="0.00024 0 1.004708333333 1 0 0 0" qvel="0 0 0 0 0 0" act="1.2 0" />
  </keyframe>
  <custom>
    <!-- The rest of the scenario, under its TOML keys. -->
    <text name="mjnav.format" data="1" />
    <text name="mjnav.duration" data="6.0" />
    <text name="mjnav.goal_tolerance" data="0.1" />
    <text name="mjnav.dwell" data="0.5" />
    <text name="mjnav.controller.name" data="'adaptive'" />
    <text name="mjnav.controller.cruise_speed" data="1.0" />
    <text name="mjnav.controller.k1" data="0.5" />
    <text name="mjnav.controller.k2" data="0.035" />
    <text name="mjnav.controller.k_v" data="4.8" />
    <text name="mjnav.controller.k_phi" data="0.24" />
    <text name="mjnav.controller.k_m" data="0.0099" />
    <text name="mjnav.controller.k_alpha" data="0.0032" />
    <text name="mjnav.controller.tau" data="2.0" />
    <text name="mjnav.controller.sigma_m" data="0.0" />
    <text name="mjnav.controller.sigma_alpha" data="0.0" />
    <text name="mjnav.controller.mass_prior" data="0.0" />
    <text name="mjnav.controller.escape" data="false" />
    <text name="mjnav.simulation.integrator" data="'RK4'" />
    <text name="mjnav.simulation.log_interval" data="0.1" />
    <text name="mjnav.robots.0.drag" data="{ kind = 'none', alpha = 0.0 }" />
    <text name="mjnav.robots.0.vehicle.kind" data="'multirotor'" />
    <text name="mjnav.robots.0.vehicle.attitude_bandwidth" data="32.0" />
    <text name="mjnav.robots.0.vehicle.attitude_damping" data="1.0" />
    <text name="mjnav.robots.0.vehicle.tilt_limit_deg" data="30.0" />
  </custom>
</mujoco>
