<mujoco model="scenario">
  <compiler angle="degree" boundinertia="1e-12" />
  <!-- The scene has motors, and neither a controller nor drag: set ctrl.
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
    <site name="workspace" pos="0 0 0" size="7.4" group="4" rgba="0.5 0.6 0.7 0.1" />
    <site name="goal0" class="goal" pos="3 -2 0" size="0.2" />
    <body name="robot0" pos="0 0 0">
      <joint name="robot0_x" type="slide" axis="1 0 0" ref="0" />
      <joint name="robot0_y" type="slide" axis="0 1 0" ref="0" />
      <geom name="robot0" class="robot" size="0.1" mass="1" />
    </body>
    <!-- Obstacles. The law sees every geom that can collide: move, resize or add them freely. -->
    <geom name="obstacle0" class="obstacle" pos="1.5 0.2 0" size="0.4" />
    <!-- Scenery. -->
    <light name="sun" type="directional" dir="0.3 0.4 -1" diffuse="0.4 0.4 0.4" castshadow="false" />
    <geom name="floor" class="decoration" type="cylinder" pos="0 0 -0.1074" size="7.4 0.0074" rgba="0.9 0.9 0.9 1" />
    <camera name="overview" pos="0 -11.84 15.76" xyaxes="1 0 0 0 0.8 0.6" />
  </worldbody>
  <actuator>
    <motor name="robot0_x" joint="robot0_x" />
    <motor name="robot0_y" joint="robot0_y" />
  </actuator>
  <keyframe>
    <key name="start" qpos="0 0" qvel="0 0" />
  </keyframe>
  <custom>
    <!-- The rest of the scenario, under its TOML keys. -->
    <text name="mjnav.format" data="1" />
    <text name="mjnav.duration" data="12.0" />
    <text name="mjnav.goal_tolerance" data="0.2" />
    <text name="mjnav.dwell" data="0.5" />
    <text name="mjnav.controller.name" data="'tests.results.saved_code:Integrating'" />
    <text name="mjnav.controller.cruise_speed" data="1.0" />
    <text name="mjnav.controller.k1" data="2.5" />
    <text name="mjnav.controller.k2" data="0.0081" />
    <text name="mjnav.controller.k_v" data="20.0" />
    <text name="mjnav.controller.k_phi" data="1.0" />
    <text name="mjnav.controller.k_m" data="0.2" />
    <text name="mjnav.controller.k_alpha" data="0.013" />
    <text name="mjnav.controller.tau" data="0.33" />
    <text name="mjnav.controller.mass_estimate" data="1.0" />
    <text name="mjnav.controller.alpha_estimate" data="0.0" />
    <text name="mjnav.controller.sigma_m" data="0.0" />
    <text name="mjnav.controller.sigma_alpha" data="0.0" />
    <text name="mjnav.controller.mass_prior" data="0.0" />
    <text name="mjnav.controller.escape" data="false" />
    <text name="mjnav.controller.continuous" data="true" />
    <text name="mjnav.simulation.integrator" data="'RK4'" />
    <text name="mjnav.simulation.log_interval" data="0.25" />
    <text name="mjnav.robots.0.drag" data="{ kind = 'none', alpha = 0.0 }" />
  </custom>
</mujoco>
