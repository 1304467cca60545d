<mujoco model="warehouse">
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
  <!-- At a timestep of 0.0005 s, plain mj_step keeps within 3e-05 m of the error-controlled path over the whole run.
       mjnav ignores this timestep and integrator, and goes by the simulation keys below. -->
  <option timestep="0.0005" integrator="RK4" gravity="0 0 0">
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
    <site name="workspace" pos="12 7 0" size="21" group="4" rgba="0.5 0.6 0.7 0.1" />
    <site name="goal0" class="goal" pos="22.3 2 0" size="0.3" />
    <body name="robot0" pos="1.5 1.5 0">
      <joint name="robot0_x" type="slide" axis="1 0 0" ref="1.5" />
      <joint name="robot0_y" type="slide" axis="0 1 0" ref="1.5" />
      <geom name="robot0" class="robot" size="0.3" mass="1" />
      <!-- One instance applies the drag and the disturbance to every robot. -->
      <plugin instance="mjnav.drag" />
    </body>
    <!-- Obstacles. The law sees every geom that can collide: move, resize or add them freely. -->
    <body name="map" pos="0 0 0">
      <!-- The map. A cell is blocked if a box here overlaps it, or if it is beyond the grid. -->
      <geom class="wall" pos="0.05 2.6 0" size="0.15 2.4 0.45" />
      <geom class="wall" pos="0.05 6.6 0" size="0.15 1.4 0.45" />
      <geom class="wall" pos="0.05 11.35 0" size="0.15 2.45 0.45" />
      <geom class="wall" pos="0.55 5.1 0" size="0.65 0.1 0.45" />
      <geom class="wall" pos="1.25 8.45 0" size="1.35 0.45 0.45" />
      <geom class="wall" pos="12 0.05 0" size="12.1 0.15 0.45" />
      <geom class="wall" pos="12 13.95 0" size="12.1 0.15 0.45" />
      <geom class="wall" pos="2.6 12.05 0" size="1.6 0.45 0.45" />
      <geom class="wall" pos="4.2 5.1 0" size="1.8 0.1 0.45" />
      <geom class="wall" pos="3.9 7.1 0" size="0.7 0.5 0.45" />
      <geom class="wall" pos="4.1 1.4 0" size="0.9 0.4 0.45" />
      <geom class="wall" pos="3.8 4.1 0" size="0.4 0.9 0.45" />
      <geom class="wall" pos="5.9 2.6 0" size="0.1 2.4 0.45" />
      <geom class="wall" pos="5.9 7.4 0" size="0.1 2.2 0.45" />
      <geom class="wall" pos="5.9 12.4 0" size="0.1 1.4 0.45" />
      <geom class="wall" pos="6.9 6.7 0" size="0.5 0.5 0.45" />
      <geom class="wall" pos="10.7 2.35 0" size="2.7 0.55 0.45" />
      <geom class="wall" pos="10.7 5.15 0" size="2.7 0.55 0.45" />
      <geom class="wall" pos="10.7 7.95 0" size="2.7 0.55 0.45" />
      <geom class="wall" pos="10.7 10.75 0" size="2.7 0.55 0.45" />
      <geom class="wall" pos="14.2 13.3 0" size="6.2 0.5 0.45" />
      <geom class="wall" pos="10.7 12 0" size="0.5 0.5 0.45" />
      <geom class="wall" pos="11.5 0.9 0" size="0.5 0.5 0.45" />
      <geom class="wall" pos="14.2 10.8 0" size="0.5 0.5 0.45" />
      <geom class="wall" pos="14.3 5.2 0" size="0.5 0.5 0.45" />
      <geom class="wall" pos="17.7 2.35 0" size="2.7 0.55 0.45" />
      <geom class="wall" pos="17.7 5.15 0" size="2.7 0.55 0.45" />
      <geom class="wall" pos="17.7 7.95 0" size="2.7 0.55 0.45" />
      <geom class="wall" pos="17.7 10.75 0" size="2.7 0.55 0.45" />
      <geom class="wall" pos="16.9 9.2 0" size="0.5 0.5 0.45" />
      <geom class="wall" pos="18.5 3.7 0" size="0.5 0.5 0.45" />
      <geom class="wall" pos="22.1 8.7 0" size="0.5 0.5 0.45" />
      <geom class="wall" pos="22.9 12.3 0" size="0.5 0.5 0.45" />
      <geom class="wall" pos="23.95 7 0" size="0.15 6.8 0.45" />
    </body>
    <!-- Scenery. -->
    <light name="sun" type="directional" dir="0.3 0.4 -1" diffuse="0.4 0.4 0.4" castshadow="false" />
    <geom name="floor" class="decoration" type="cylinder" pos="12 7 -0.321" size="21 0.021" rgba="0.9 0.9 0.9 1" />
    <camera name="overview" pos="12 -26.6 44.73" xyaxes="1 0 0 0 0.8 0.6" />
  </worldbody>
  <actuator>
    <plugin instance="mjnav.law" name="robot0_x" joint="robot0_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot0_y" joint="robot0_y" />
  </actuator>
  <keyframe>
    <!-- act holds each robot's initial estimates of its mass and of alpha. -->
    <key name="start" qpos="1.5 1.5" qvel="0 0" act="0.8 0" />
  </keyframe>
  <custom>
    <!-- The rest of the scenario, under its TOML keys. -->
    <text name="mjnav.format" data="1" />
    <text name="mjnav.duration" data="60.0" />
    <text name="mjnav.goal_tolerance" data="0.1" />
    <text name="mjnav.controller.name" data="'adaptive'" />
    <text name="mjnav.controller.k1" data="1.0" />
    <text name="mjnav.controller.k2" data="0.05" />
    <text name="mjnav.controller.k_v" data="20.0" />
    <text name="mjnav.controller.k_phi" data="1.0" />
    <text name="mjnav.controller.k_m" data="0.01" />
    <text name="mjnav.controller.k_alpha" data="0.01" />
    <text name="mjnav.controller.tau" data="0.085" />
    <text name="mjnav.controller.sigma_m" data="0.0" />
    <text name="mjnav.controller.sigma_alpha" data="0.0" />
    <text name="mjnav.controller.mass_prior" data="0.0" />
    <text name="mjnav.controller.escape" data="false" />
    <text name="mjnav.simulation.integrator" data="'RK4'" />
    <text name="mjnav.simulation.log_interval" data="0.01" />
    <text name="mjnav.robots.0.drag" data="{ kind = 'ripple', alpha = 10.0 }" />
    <text name="mjnav.robots.0.route" data="'auto'" />
    <text name="mjnav.map" data="{ resolution = 0.1, columns = 240, rows = 140, yaw = 0.0 }" />
  </custom>
</mujoco>
