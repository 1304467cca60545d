<mujoco model="spheres2d">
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
  <!-- At a timestep of 0.001 s, plain mj_step keeps within 3e-06 m of the error-controlled path over the whole run.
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
    <site name="workspace" pos="0 0 0" size="11" group="4" rgba="0.5 0.6 0.7 0.1" />
    <site name="goal0" class="goal" pos="5 5 0" size="0.1" />
    <body name="robot0" pos="-5 -5 0">
      <joint name="robot0_x" type="slide" axis="1 0 0" ref="-5" />
      <joint name="robot0_y" type="slide" axis="0 1 0" ref="-5" />
      <geom name="robot0" class="robot" size="0.1" mass="1" />
      <!-- One instance applies the drag and the disturbance to every robot. -->
      <plugin instance="mjnav.drag" />
    </body>
    <!-- Obstacles. The law sees every geom that can collide: move, resize or add them freely. -->
    <geom name="obstacle0" class="obstacle" pos="8.784 -2.722 0" size="0.602" />
    <geom name="obstacle1" class="obstacle" pos="5.613 7.806 0" size="0.184" />
    <geom name="obstacle2" class="obstacle" pos="1.658 -6.871 0" size="0.486" />
    <geom name="obstacle3" class="obstacle" pos="-2.821 -1 0" size="0.386" />
    <geom name="obstacle4" class="obstacle" pos="7.773 2.856 0" size="0.489" />
    <geom name="obstacle5" class="obstacle" pos="4.128 -0.861 0" size="0.17" />
    <geom name="obstacle6" class="obstacle" pos="-4.073 2.333 0" size="0.176" />
    <geom name="obstacle7" class="obstacle" pos="-6.876 -1.221 0" size="0.238" />
    <geom name="obstacle8" class="obstacle" pos="8.145 -0.361 0" size="0.639" />
    <geom name="obstacle9" class="obstacle" pos="6.814 -6.292 0" size="0.301" />
    <geom name="obstacle10" class="obstacle" pos="4.529 3.682 0" size="0.445" />
    <geom name="obstacle11" class="obstacle" pos="-7.064 -4.593 0" size="0.642" />
    <geom name="obstacle12" class="obstacle" pos="-3.972 4.222 0" size="0.503" />
    <geom name="obstacle13" class="obstacle" pos="0.785 0.994 0" size="0.255" />
    <geom name="obstacle14" class="obstacle" pos="1.507 8.64 0" size="0.362" />
    <geom name="obstacle15" class="obstacle" pos="5.768 -3.227 0" size="0.202" />
    <geom name="obstacle16" class="obstacle" pos="-5.134 0.579 0" size="0.292" />
    <geom name="obstacle17" class="obstacle" pos="-3.34 0.82 0" size="0.301" />
    <geom name="obstacle18" class="obstacle" pos="-0.861 -7.267 0" size="0.16" />
    <geom name="obstacle19" class="obstacle" pos="-6.181 4.787 0" size="0.571" />
    <geom name="obstacle20" class="obstacle" pos="6.76 6.184 0" size="0.598" />
    <geom name="obstacle21" class="obstacle" pos="4.55 6.293 0" size="0.409" />
    <geom name="obstacle22" class="obstacle" pos="-8.837 -0.463 0" size="0.468" />
    <geom name="obstacle23" class="obstacle" pos="-4.269 -6.198 0" size="0.448" />
    <geom name="obstacle24" class="obstacle" pos="0.435 3.598 0" size="0.481" />
    <geom name="obstacle25" class="obstacle" pos="-8.686 2.88 0" size="0.647" />
    <geom name="obstacle26" class="obstacle" pos="2.003 -3.357 0" size="0.439" />
    <geom name="obstacle27" class="obstacle" pos="6.267 0.5 0" size="0.221" />
    <geom name="obstacle28" class="obstacle" pos="-6.328 -6.817 0" size="0.496" />
    <geom name="obstacle29" class="obstacle" pos="-3.98 6.425 0" size="0.495" />
    <geom name="obstacle30" class="obstacle" pos="2.847 2.223 0" size="0.577" />
    <geom name="obstacle31" class="obstacle" pos="-6.078 7.049 0" size="0.49" />
    <geom name="obstacle32" class="obstacle" pos="2.728 -5.174 0" size="0.312" />
    <geom name="obstacle33" class="obstacle" pos="-3.634 8.274 0" size="0.17" />
    <geom name="obstacle34" class="obstacle" pos="-0.802 -5.059 0" size="0.374" />
    <geom name="obstacle35" class="obstacle" pos="-7.117 0.804 0" size="0.464" />
    <geom name="obstacle36" class="obstacle" pos="-3.982 -3.937 0" size="0.517" />
    <geom name="obstacle37" class="obstacle" pos="2.472 -0.013 0" size="0.486" />
    <geom name="obstacle38" class="obstacle" pos="-0.235 -0.641 0" size="0.449" />
    <geom name="obstacle39" class="obstacle" pos="3.989 -2.682 0" size="0.452" />
    <geom name="obstacle40" class="obstacle" pos="8.26 4.755 0" size="0.267" />
    <geom name="obstacle41" class="obstacle" pos="-2.274 -6.302 0" size="0.346" />
    <geom name="obstacle42" class="obstacle" pos="9.318 1.505 0" size="0.359" />
    <geom name="obstacle43" class="obstacle" pos="-2.124 6.158 0" size="0.171" />
    <geom name="obstacle44" class="obstacle" pos="3.687 8.398 0" size="0.626" />
    <geom name="obstacle45" class="obstacle" pos="-0.071 -9.606 0" size="0.192" />
    <geom name="obstacle46" class="obstacle" pos="3.246 -8.569 0" size="0.635" />
    <geom name="obstacle47" class="obstacle" pos="1.86 6.555 0" size="0.546" />
    <geom name="obstacle48" class="obstacle" pos="3.162 5.02 0" size="0.261" />
    <geom name="obstacle49" class="obstacle" pos="5.851 2.206 0" size="0.331" />
    <geom name="obstacle50" class="obstacle" pos="-2.009 4.511 0" size="0.274" />
    <geom name="obstacle51" class="obstacle" pos="-8.809 -3.08 0" size="0.459" />
    <geom name="obstacle52" class="obstacle" pos="1.25 -8.771 0" size="0.166" />
    <geom name="obstacle53" class="obstacle" pos="7.058 -4.439 0" size="0.362" />
    <geom name="obstacle54" class="obstacle" pos="-4.809 -1.843 0" size="0.527" />
    <geom name="obstacle55" class="obstacle" pos="-1.459 0.983 0" size="0.378" />
    <geom name="obstacle56" class="obstacle" pos="-0.568 7.14 0" size="0.464" />
    <geom name="obstacle57" class="obstacle" pos="-2.368 2.703 0" size="0.364" />
    <geom name="obstacle58" class="obstacle" pos="-5.905 2.558 0" size="0.464" />
    <geom name="obstacle59" class="obstacle" pos="-0.98 -2.75 0" size="0.582" />
    <!-- Scenery. -->
    <light name="sun" type="directional" dir="0.3 0.4 -1" diffuse="0.4 0.4 0.4" castshadow="false" />
    <geom name="floor" class="decoration" type="cylinder" pos="0 0 -0.111" size="11 0.011" rgba="0.9 0.9 0.9 1" />
    <camera name="overview" pos="0 -17.6 23.43" xyaxes="1 0 0 0 0.8 0.6" />
  </worldbody>
  <actuator>
    <plugin instance="mjnav.law" name="robot0_x" joint="robot0_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot0_y" joint="robot0_y" />
  </actuator>
  <keyframe>
    <!-- act holds each robot's initial estimates of its mass and of alpha. -->
    <key name="start" qpos="-5 -5" qvel="0 0" act="0.8 0" />
  </keyframe>
  <custom>
    <!-- The rest of the scenario, under its TOML keys. -->
    <text name="mjnav.format" data="1" />
    <text name="mjnav.duration" data="100.0" />
    <text name="mjnav.goal_tolerance" data="0.1" />
    <text name="mjnav.controller.name" data="'adaptive'" />
    <text name="mjnav.controller.k1" data="0.04" />
    <text name="mjnav.controller.k2" data="5.0" />
    <text name="mjnav.controller.k_v" data="20.0" />
    <text name="mjnav.controller.k_phi" data="1.0" />
    <text name="mjnav.controller.k_m" data="0.01" />
    <text name="mjnav.controller.k_alpha" data="0.01" />
    <text name="mjnav.controller.tau" data="0.25" />
    <text name="mjnav.controller.sigma_m" data="0.0" />
    <text name="mjnav.controller.sigma_alpha" data="0.0" />
    <text name="mjnav.controller.mass_prior" data="0.0" />
    <text name="mjnav.controller.escape" data="false" />
    <text name="mjnav.simulation.integrator" data="'RK4'" />
    <text name="mjnav.simulation.log_interval" data="0.01" />
    <text name="mjnav.robots.0.drag" data="{ kind = 'ripple', alpha = 10.0 }" />
  </custom>
</mujoco>
