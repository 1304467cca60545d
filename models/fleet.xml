<mujoco model="fleet">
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
  <!-- At a timestep of 0.0002 s, plain mj_step keeps within 5e-05 m of the error-controlled path over the first 20 s (the rest was not tried).
       mjnav ignores this timestep and integrator, and goes by the simulation keys below. -->
  <option timestep="0.0002" integrator="RK4" gravity="0 0 0">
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
    <site name="workspace" pos="0 0 0" size="120" group="4" rgba="0.5 0.6 0.7 0.1" />
    <site name="goal0" class="goal" pos="27.441 -94.173 0" size="2" />
    <body name="robot0" pos="30.818 45.268 0">
      <joint name="robot0_x" type="slide" axis="1 0 0" ref="30.818" />
      <joint name="robot0_y" type="slide" axis="0 1 0" ref="45.268" />
      <geom name="robot0" class="robot" size="2" mass="1" />
      <!-- One instance applies the drag and the disturbance to every robot. -->
      <plugin instance="mjnav.drag" />
    </body>
    <site name="goal1" class="goal" pos="-21.641 41.941 0" size="2" />
    <body name="robot1" pos="54.229 25.671 0">
      <joint name="robot1_x" type="slide" axis="1 0 0" ref="54.229" />
      <joint name="robot1_y" type="slide" axis="0 1 0" ref="25.671" />
      <geom name="robot1" class="robot" size="2" mass="1" />
    </body>
    <site name="goal2" class="goal" pos="9.183 71.248 0" size="2" />
    <body name="robot2" pos="18.735 -6.573 0">
      <joint name="robot2_x" type="slide" axis="1 0 0" ref="18.735" />
      <joint name="robot2_y" type="slide" axis="0 1 0" ref="-6.573" />
      <geom name="robot2" class="robot" size="2" mass="1" />
    </body>
    <site name="goal3" class="goal" pos="-44.387 67.654 0" size="2" />
    <body name="robot3" pos="-57.969 -13.094 0">
      <joint name="robot3_x" type="slide" axis="1 0 0" ref="-57.969" />
      <joint name="robot3_y" type="slide" axis="0 1 0" ref="-13.094" />
      <geom name="robot3" class="robot" size="2" mass="1" />
    </body>
    <site name="goal4" class="goal" pos="-94.983 -37.747 0" size="2" />
    <body name="robot4" pos="19.704 -75.255 0">
      <joint name="robot4_x" type="slide" axis="1 0 0" ref="19.704" />
      <joint name="robot4_y" type="slide" axis="0 1 0" ref="-75.255" />
      <geom name="robot4" class="robot" size="2" mass="1" />
    </body>
    <site name="goal5" class="goal" pos="87.394 53.171 0" size="2" />
    <body name="robot5" pos="7.466 -98.34 0">
      <joint name="robot5_x" type="slide" axis="1 0 0" ref="7.466" />
      <joint name="robot5_y" type="slide" axis="0 1 0" ref="-98.34" />
      <geom name="robot5" class="robot" size="2" mass="1" />
    </body>
    <site name="goal6" class="goal" pos="-35.785 -95.835 0" size="2" />
    <body name="robot6" pos="-70.942 -59.816 0">
      <joint name="robot6_x" type="slide" axis="1 0 0" ref="-70.942" />
      <joint name="robot6_y" type="slide" axis="0 1 0" ref="-59.816" />
      <geom name="robot6" class="robot" size="2" mass="1" />
    </body>
    <site name="goal7" class="goal" pos="30.211 10.331 0" size="2" />
    <body name="robot7" pos="63.372 80.305 0">
      <joint name="robot7_x" type="slide" axis="1 0 0" ref="63.372" />
      <joint name="robot7_y" type="slide" axis="0 1 0" ref="80.305" />
      <geom name="robot7" class="robot" size="2" mass="1" />
    </body>
    <site name="goal8" class="goal" pos="51.219 45.975 0" size="2" />
    <body name="robot8" pos="-8.736 57.763 0">
      <joint name="robot8_x" type="slide" axis="1 0 0" ref="-8.736" />
      <joint name="robot8_y" type="slide" axis="0 1 0" ref="57.763" />
      <geom name="robot8" class="robot" size="2" mass="1" />
    </body>
    <site name="goal9" class="goal" pos="71.027 40.956 0" size="2" />
    <body name="robot9" pos="-19.974 -39.266 0">
      <joint name="robot9_x" type="slide" axis="1 0 0" ref="-19.974" />
      <joint name="robot9_y" type="slide" axis="0 1 0" ref="-39.266" />
      <geom name="robot9" class="robot" size="2" mass="1" />
    </body>
    <site name="goal10" class="goal" pos="0.398 -68.619 0" size="2" />
    <body name="robot10" pos="-60.701 -34.588 0">
      <joint name="robot10_x" type="slide" axis="1 0 0" ref="-60.701" />
      <joint name="robot10_y" type="slide" axis="0 1 0" ref="-34.588" />
      <geom name="robot10" class="robot" size="2" mass="1" />
    </body>
    <site name="goal11" class="goal" pos="14.298 -41.908 0" size="2" />
    <body name="robot11" pos="-41.522 46.923 0">
      <joint name="robot11_x" type="slide" axis="1 0 0" ref="-41.522" />
      <joint name="robot11_y" type="slide" axis="0 1 0" ref="46.923" />
      <geom name="robot11" class="robot" size="2" mass="1" />
    </body>
    <site name="goal12" class="goal" pos="45.343 -84.295 0" size="2" />
    <body name="robot12" pos="42.935 80.184 0">
      <joint name="robot12_x" type="slide" axis="1 0 0" ref="42.935" />
      <joint name="robot12_y" type="slide" axis="0 1 0" ref="80.184" />
      <geom name="robot12" class="robot" size="2" mass="1" />
    </body>
    <site name="goal13" class="goal" pos="26.453 -25.485 0" size="2" />
    <body name="robot13" pos="68.522 -46.108 0">
      <joint name="robot13_x" type="slide" axis="1 0 0" ref="68.522" />
      <joint name="robot13_y" type="slide" axis="0 1 0" ref="-46.108" />
      <geom name="robot13" class="robot" size="2" mass="1" />
    </body>
    <site name="goal14" class="goal" pos="-79.21 -24.25 0" size="2" />
    <body name="robot14" pos="73.984 -7.356 0">
      <joint name="robot14_x" type="slide" axis="1 0 0" ref="73.984" />
      <joint name="robot14_y" type="slide" axis="0 1 0" ref="-7.356" />
      <geom name="robot14" class="robot" size="2" mass="1" />
    </body>
    <site name="goal15" class="goal" pos="-51.66 -53.088 0" size="2" />
    <body name="robot15" pos="11.194 50.925 0">
      <joint name="robot15_x" type="slide" axis="1 0 0" ref="11.194" />
      <joint name="robot15_y" type="slide" axis="0 1 0" ref="50.925" />
      <geom name="robot15" class="robot" size="2" mass="1" />
    </body>
    <site name="goal16" class="goal" pos="17.699 28.952 0" size="2" />
    <body name="robot16" pos="-1.686 -6.861 0">
      <joint name="robot16_x" type="slide" axis="1 0 0" ref="-1.686" />
      <joint name="robot16_y" type="slide" axis="0 1 0" ref="-6.861" />
      <geom name="robot16" class="robot" size="2" mass="1" />
    </body>
    <site name="goal17" class="goal" pos="63.085 -24.613 0" size="2" />
    <body name="robot17" pos="-44.803 9.836 0">
      <joint name="robot17_x" type="slide" axis="1 0 0" ref="-44.803" />
      <joint name="robot17_y" type="slide" axis="0 1 0" ref="9.836" />
      <geom name="robot17" class="robot" size="2" mass="1" />
    </body>
    <site name="goal18" class="goal" pos="26.19 92.577 0" size="2" />
    <body name="robot18" pos="-60.335 54.881 0">
      <joint name="robot18_x" type="slide" axis="1 0 0" ref="-60.335" />
      <joint name="robot18_y" type="slide" axis="0 1 0" ref="54.881" />
      <geom name="robot18" class="robot" size="2" mass="1" />
    </body>
    <site name="goal19" class="goal" pos="-22.121 -6.031 0" size="2" />
    <body name="robot19" pos="-20.861 -75.205 0">
      <joint name="robot19_x" type="slide" axis="1 0 0" ref="-20.861" />
      <joint name="robot19_y" type="slide" axis="0 1 0" ref="-75.205" />
      <geom name="robot19" class="robot" size="2" mass="1" />
    </body>
    <!-- Obstacles. The law sees every geom that can collide: move, resize or add them freely. -->
    <geom name="obstacle0" class="obstacle" pos="90.574 22.832 0" size="2" />
    <geom name="obstacle1" class="obstacle" pos="-28.666 -23.145 0" size="2" />
    <geom name="obstacle2" class="obstacle" pos="36.031 27.687 0" size="2" />
    <geom name="obstacle3" class="obstacle" pos="-104.388 -1.443 0" size="2" />
    <geom name="obstacle4" class="obstacle" pos="59.17 62.473 0" size="2" />
    <geom name="obstacle5" class="obstacle" pos="64.621 8.397 0" size="2" />
    <geom name="obstacle6" class="obstacle" pos="-16.888 -57.312 0" size="2" />
    <geom name="obstacle7" class="obstacle" pos="36.738 -68.122 0" size="2" />
    <geom name="obstacle8" class="obstacle" pos="-61.699 20.903 0" size="2" />
    <geom name="obstacle9" class="obstacle" pos="-103.098 16.426 0" size="2" />
    <geom name="obstacle10" class="obstacle" pos="-27.89 59.15 0" size="2" />
    <geom name="obstacle11" class="obstacle" pos="-3.428 39.873 0" size="2" />
    <geom name="obstacle12" class="obstacle" pos="97.422 37.522 0" size="2" />
    <geom name="obstacle13" class="obstacle" pos="-53.858 -71.276 0" size="2" />
    <geom name="obstacle14" class="obstacle" pos="52.864 -7.492 0" size="2" />
    <geom name="obstacle15" class="obstacle" pos="-26.589 11.741 0" size="2" />
    <geom name="obstacle16" class="obstacle" pos="-24.685 75.047 0" size="2" />
    <geom name="obstacle17" class="obstacle" pos="48.418 8.124 0" size="2" />
    <geom name="obstacle18" class="obstacle" pos="-77.49 63.195 0" size="2" />
    <geom name="obstacle19" class="obstacle" pos="-76.875 46.969 0" size="2" />
    <geom name="obstacle20" class="obstacle" pos="36.799 -9.709 0" size="2" />
    <geom name="obstacle21" class="obstacle" pos="-98.099 31.841 0" size="2" />
    <geom name="obstacle22" class="obstacle" pos="91.072 -37.838 0" size="2" />
    <geom name="obstacle23" class="obstacle" pos="-93.085 47.267 0" size="2" />
    <geom name="obstacle24" class="obstacle" pos="-77.255 -42.496 0" size="2" />
    <geom name="obstacle25" class="obstacle" pos="-53.307 84.571 0" size="2" />
    <geom name="obstacle26" class="obstacle" pos="-48.173 29.846 0" size="2" />
    <geom name="obstacle27" class="obstacle" pos="-2.343 -34.265 0" size="2" />
    <geom name="obstacle28" class="obstacle" pos="-12.524 -21.642 0" size="2" />
    <geom name="obstacle29" class="obstacle" pos="-10.567 -103.862 0" size="2" />
    <geom name="obstacle30" class="obstacle" pos="-64.381 72.734 0" size="2" />
    <geom name="obstacle31" class="obstacle" pos="-69.323 -78.059 0" size="2" />
    <geom name="obstacle32" class="obstacle" pos="51.382 -39.602 0" size="2" />
    <geom name="obstacle33" class="obstacle" pos="-37.112 85.461 0" size="2" />
    <geom name="obstacle34" class="obstacle" pos="8.414 -22.144 0" size="2" />
    <geom name="obstacle35" class="obstacle" pos="44.763 -24.78 0" size="2" />
    <geom name="obstacle36" class="obstacle" pos="-38.234 -40.592 0" size="2" />
    <geom name="obstacle37" class="obstacle" pos="-17.518 89.608 0" size="2" />
    <geom name="obstacle38" class="obstacle" pos="-77.149 16.015 0" size="2" />
    <geom name="obstacle39" class="obstacle" pos="-74.78 -5.778 0" size="2" />
    <geom name="obstacle40" class="obstacle" pos="81.406 -24.809 0" size="2" />
    <geom name="obstacle41" class="obstacle" pos="-81.872 31.551 0" size="2" />
    <geom name="obstacle42" class="obstacle" pos="78.272 69.083 0" size="2" />
    <geom name="obstacle43" class="obstacle" pos="81.539 9.341 0" size="2" />
    <geom name="obstacle44" class="obstacle" pos="-102.274 -20.95 0" size="2" />
    <geom name="obstacle45" class="obstacle" pos="-32.221 26.984 0" size="2" />
    <geom name="obstacle46" class="obstacle" pos="-8.502 76.124 0" size="2" />
    <geom name="obstacle47" class="obstacle" pos="-64.124 36.937 0" size="2" />
    <geom name="obstacle48" class="obstacle" pos="-39.019 -77.814 0" size="2" />
    <geom name="obstacle49" class="obstacle" pos="25.418 62.783 0" size="2" />
    <geom name="obstacle50" class="obstacle" pos="72.336 22.688 0" size="2" />
    <geom name="obstacle51" class="obstacle" pos="-29.956 100.008 0" size="2" />
    <geom name="obstacle52" class="obstacle" pos="54.226 -65.098 0" size="2" />
    <geom name="obstacle53" class="obstacle" pos="-90.214 6.429 0" size="2" />
    <geom name="obstacle54" class="obstacle" pos="-40.308 -8.17 0" size="2" />
    <geom name="obstacle55" class="obstacle" pos="0.026 24.033 0" size="2" />
    <geom name="obstacle56" class="obstacle" pos="26.759 -55.341 0" size="2" />
    <geom name="obstacle57" class="obstacle" pos="-2.184 -50.474 0" size="2" />
    <geom name="obstacle58" class="obstacle" pos="103.567 13.148 0" size="2" />
    <geom name="obstacle59" class="obstacle" pos="9.912 11.179 0" size="2" />
    <geom name="obstacle60" class="obstacle" pos="41.62 61.903 0" size="2" />
    <geom name="obstacle61" class="obstacle" pos="-16.176 24.418 0" size="2" />
    <geom name="obstacle62" class="obstacle" pos="-90.48 -9.8 0" size="2" />
    <geom name="obstacle63" class="obstacle" pos="-8.423 10.18 0" size="2" />
    <geom name="obstacle64" class="obstacle" pos="-44.69 -25.694 0" size="2" />
    <geom name="obstacle65" class="obstacle" pos="35.275 -41.529 0" size="2" />
    <geom name="obstacle66" class="obstacle" pos="-33.042 -55.951 0" size="2" />
    <geom name="obstacle67" class="obstacle" pos="-5.927 -85.836 0" size="2" />
    <geom name="obstacle68" class="obstacle" pos="-88.595 -54.911 0" size="2" />
    <geom name="obstacle69" class="obstacle" pos="-62.389 4.696 0" size="2" />
    <!-- Scenery. -->
    <light name="sun" type="directional" dir="0.3 0.4 -1" diffuse="0.4 0.4 0.4" castshadow="false" />
    <geom name="floor" class="decoration" type="cylinder" pos="0 0 -2.12" size="120 0.12" rgba="0.9 0.9 0.9 1" />
    <camera name="overview" pos="0 -192 255.6" xyaxes="1 0 0 0 0.8 0.6" />
  </worldbody>
  <actuator>
    <plugin instance="mjnav.law" name="robot0_x" joint="robot0_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot0_y" joint="robot0_y" />
    <plugin instance="mjnav.law" name="robot1_x" joint="robot1_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot1_y" joint="robot1_y" />
    <plugin instance="mjnav.law" name="robot2_x" joint="robot2_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot2_y" joint="robot2_y" />
    <plugin instance="mjnav.law" name="robot3_x" joint="robot3_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot3_y" joint="robot3_y" />
    <plugin instance="mjnav.law" name="robot4_x" joint="robot4_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot4_y" joint="robot4_y" />
    <plugin instance="mjnav.law" name="robot5_x" joint="robot5_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot5_y" joint="robot5_y" />
    <plugin instance="mjnav.law" name="robot6_x" joint="robot6_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot6_y" joint="robot6_y" />
    <plugin instance="mjnav.law" name="robot7_x" joint="robot7_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot7_y" joint="robot7_y" />
    <plugin instance="mjnav.law" name="robot8_x" joint="robot8_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot8_y" joint="robot8_y" />
    <plugin instance="mjnav.law" name="robot9_x" joint="robot9_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot9_y" joint="robot9_y" />
    <plugin instance="mjnav.law" name="robot10_x" joint="robot10_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot10_y" joint="robot10_y" />
    <plugin instance="mjnav.law" name="robot11_x" joint="robot11_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot11_y" joint="robot11_y" />
    <plugin instance="mjnav.law" name="robot12_x" joint="robot12_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot12_y" joint="robot12_y" />
    <plugin instance="mjnav.law" name="robot13_x" joint="robot13_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot13_y" joint="robot13_y" />
    <plugin instance="mjnav.law" name="robot14_x" joint="robot14_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot14_y" joint="robot14_y" />
    <plugin instance="mjnav.law" name="robot15_x" joint="robot15_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot15_y" joint="robot15_y" />
    <plugin instance="mjnav.law" name="robot16_x" joint="robot16_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot16_y" joint="robot16_y" />
    <plugin instance="mjnav.law" name="robot17_x" joint="robot17_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot17_y" joint="robot17_y" />
    <plugin instance="mjnav.law" name="robot18_x" joint="robot18_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot18_y" joint="robot18_y" />
    <plugin instance="mjnav.law" name="robot19_x" joint="robot19_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot19_y" joint="robot19_y" />
  </actuator>
  <keyframe>
    <!-- act holds each robot's initial estimates of its mass and of alpha. -->
    <key name="start" qpos="30.818 45.268 54.229 25.671 18.735 -6.573 -57.969 -13.094 19.704 -75.255 7.466 -98.34 -70.942 -59.816 63.372 80.305 -8.736 57.763 -19.974 -39.266 -60.701 -34.588 -41.522 46.923 42.935 80.184 68.522 -46.108 73.984 -7.356 11.194 50.925 -1.686 -6.861 -44.803 9.836 -60.335 54.881 -20.861 -75.205" qvel="0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0" act="0.8 0 0.8 0 0.8 0 0.8 0 0.8 0 0.8 0 0.8 0 0.8 0 0.8 0 0.8 0 0.8 0 0.8 0 0.8 0 0.8 0 0.8 0 0.8 0 0.8 0 0.8 0 0.8 0 0.8 0" />
  </keyframe>
  <custom>
    <!-- The rest of the scenario, under its TOML keys. -->
    <text name="mjnav.format" data="1" />
    <text name="mjnav.duration" data="900.0" />
    <text name="mjnav.goal_tolerance" data="0.1" />
    <text name="mjnav.controller.name" data="'adaptive'" />
    <text name="mjnav.controller.k1" data="0.08" />
    <text name="mjnav.controller.k2" data="5.0" />
    <text name="mjnav.controller.k_v" data="20.0" />
    <text name="mjnav.controller.k_phi" data="1.0" />
    <text name="mjnav.controller.k_m" data="0.01" />
    <text name="mjnav.controller.k_alpha" data="0.01" />
    <text name="mjnav.controller.tau" data="15.9" />
    <text name="mjnav.controller.sigma_m" data="0.0" />
    <text name="mjnav.controller.sigma_alpha" data="0.0" />
    <text name="mjnav.controller.mass_prior" data="0.0" />
    <text name="mjnav.controller.escape" data="false" />
    <text name="mjnav.fleet.spacing" data="4.0" />
    <text name="mjnav.fleet.sensing_radius" data="20.0" />
    <text name="mjnav.simulation.integrator" data="'RK4'" />
    <text name="mjnav.simulation.log_interval" data="0.05" />
    <text name="mjnav.robots.0.drag" data="{ kind = 'ripple', alpha = 10.0 }" />
    <text name="mjnav.robots.1.drag" data="{ kind = 'ripple', alpha = 10.0 }" />
    <text name="mjnav.robots.2.drag" data="{ kind = 'ripple', alpha = 10.0 }" />
    <text name="mjnav.robots.3.drag" data="{ kind = 'ripple', alpha = 10.0 }" />
    <text name="mjnav.robots.4.drag" data="{ kind = 'ripple', alpha = 10.0 }" />
    <text name="mjnav.robots.5.drag" data="{ kind = 'ripple', alpha = 10.0 }" />
    <text name="mjnav.robots.6.drag" data="{ kind = 'ripple', alpha = 10.0 }" />
    <text name="mjnav.robots.7.drag" data="{ kind = 'ripple', alpha = 10.0 }" />
    <text name="mjnav.robots.8.drag" data="{ kind = 'ripple', alpha = 10.0 }" />
    <text name="mjnav.robots.9.drag" data="{ kind = 'ripple', alpha = 10.0 }" />
    <text name="mjnav.robots.10.drag" data="{ kind = 'ripple', alpha = 10.0 }" />
    <text name="mjnav.robots.11.drag" data="{ kind = 'ripple', alpha = 10.0 }" />
    <text name="mjnav.robots.12.drag" data="{ kind = 'ripple', alpha = 10.0 }" />
    <text name="mjnav.robots.13.drag" data="{ kind = 'ripple', alpha = 10.0 }" />
    <text name="mjnav.robots.14.drag" data="{ kind = 'ripple', alpha = 10.0 }" />
    <text name="mjnav.robots.15.drag" data="{ kind = 'ripple', alpha = 10.0 }" />
    <text name="mjnav.robots.16.drag" data="{ kind = 'ripple', alpha = 10.0 }" />
    <text name="mjnav.robots.17.drag" data="{ kind = 'ripple', alpha = 10.0 }" />
    <text name="mjnav.robots.18.drag" data="{ kind = 'ripple', alpha = 10.0 }" />
    <text name="mjnav.robots.19.drag" data="{ kind = 'ripple', alpha = 10.0 }" />
  </custom>
</mujoco>
