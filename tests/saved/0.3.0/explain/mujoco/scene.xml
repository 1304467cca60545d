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
  <!-- At a timestep of 0.001 s, plain mj_step keeps within 2e-07 m of the error-controlled path over the whole run. Under plain mj_step the scene drops hardware's rate, delay; mjnav keeps them.
       mjnav ignores this timestep and integrator, and goes by the simulation keys below. -->
  <option timestep="0.001" integrator="RK4" gravity="0 0 0">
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
    <site name="workspace" pos="0 0 0" size="6.5" group="4" rgba="0.5 0.6 0.7 0.1" />
    <site name="goal0" class="goal" pos="3 0 0" size="0.1" />
    <body name="robot0" pos="0 0 0">
      <joint name="robot0_x" type="slide" axis="1 0 0" ref="0" />
      <joint name="robot0_y" type="slide" axis="0 1 0" ref="0" />
      <geom name="robot0" class="robot" size="0.1" mass="1" />
      <!-- One instance applies the drag and the disturbance to every robot. -->
      <plugin instance="mjnav.drag" />
    </body>
    <!-- Obstacles. The law sees every geom that can collide: move, resize or add them freely. -->
    <geom name="obstacle0" class="obstacle" pos="1.5 0.2 0" size="0.4" />
    <!-- Scenery. -->
    <light name="sun" type="directional" dir="0.3 0.4 -1" diffuse="0.4 0.4 0.4" castshadow="false" />
    <geom name="floor" class="decoration" type="cylinder" pos="0 0 -0.1065" size="6.5 0.0065" rgba="0.9 0.9 0.9 1" />
    <camera name="overview" pos="0 -10.4 13.84" xyaxes="1 0 0 0 0.8 0.6" />
  </worldbody>
  <actuator>
    <plugin instance="mjnav.law" name="robot0_x" joint="robot0_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot0_y" joint="robot0_y" />
  </actuator>
  <keyframe>
    <!-- act holds each robot's initial estimates of its mass and of alpha. -->
    <key name="start" qpos="0 0" qvel="0 0" act="1 0" />
  </keyframe>
  <custom>
    <!-- The rest of the scenario, under its TOML keys. -->
    <text name="mjnav.format" data="1" />
    <text name="mjnav.duration" data="12.0" />
    <text name="mjnav.goal_tolerance" data="0.1" />
    <text name="mjnav.dwell" data="0.5" />
    <text name="mjnav.controller.name" data="'adaptive'" />
    <text name="mjnav.controller.cruise_speed" data="1.0" />
    <text name="mjnav.controller.k1" data="0.62" />
    <text name="mjnav.controller.k2" data="0.01" />
    <text name="mjnav.controller.k_v" data="5.0" />
    <text name="mjnav.controller.k_phi" data="0.25" />
    <text name="mjnav.controller.k_m" data="0.012" />
    <text name="mjnav.controller.k_alpha" data="0.0033" />
    <text name="mjnav.controller.tau" data="3.3" />
    <text name="mjnav.controller.sigma_m" data="0.0" />
    <text name="mjnav.controller.sigma_alpha" data="0.0" />
    <text name="mjnav.controller.mass_prior" data="0.0" />
    <text name="mjnav.controller.escape" data="false" />
    <text name="mjnav.hardware.rate" data="50.0" />
    <text name="mjnav.hardware.delay" data="0.04" />
    <text name="mjnav.hardware.force_limit" data="3.0" />
    <text name="mjnav.hardware.lag" data="0.0" />
    <text name="mjnav.hardware.position_noise" data="0.0" />
    <text name="mjnav.hardware.velocity_noise" data="0.0" />
    <text name="mjnav.hardware.position_drift" data="0.0" />
    <text name="mjnav.hardware.heading_bias_deg" data="0.0" />
    <text name="mjnav.hardware.heading_noise_deg" data="0.0" />
    <text name="mjnav.hardware.seed" data="0" />
    <text name="mjnav.simulation.integrator" data="'RK4'" />
    <text name="mjnav.simulation.log_interval" data="0.25" />
    <text name="mjnav.robots.0.drag" data="{ kind = 'none', alpha = 0.0 }" />
  </custom>
</mujoco>
